"""The system's Jacobian in doubles, which steers corrections and bounds the growth of errors.

Without T_x it is symmetric in L2, so in an orthonormal basis that meets the constraints it has real
eigenvalues. The least eigenvalue of its symmetric part bounds how fast any error can grow.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._errors import AccuracyError
from .reaction import Slopes
from .system import System


class Eigenmodes(NamedTuple):
    decay_rates: np.ndarray
    # Coefficients of the modes, in rows; the map from coefficients to amplitudes; their values.
    coefficients: np.ndarray
    amplitudes: np.ndarray
    values: np.ndarray


class Linearization:
    def __init__(self, system: System) -> None:
        self.weights, self.capacity, self._mass = system.weights, system.capacity, system.mass
        diagonal = np.diag(self._mass)
        if np.count_nonzero(self._mass) == len(diagonal):
            basis = np.diag(diagonal**-0.5)
        else:
            basis = np.linalg.inv(np.linalg.cholesky(self._mass))
        if len(system.traces):
            basis = np.linalg.svd(system.traces @ basis.T)[2][len(system.traces) :] @ basis
        self.basis, self.amplitudes = basis, self._mass @ basis.T
        self.slopes = system.slopes.doubles()
        self._values = basis @ system.table.doubles()
        self._stiffness = basis @ system.stiffness.doubles() @ self.amplitudes
        self._last: tuple[np.ndarray, Eigenmodes] | None = None
        self.diffusion_rate = float(np.linalg.eigvalsh(self._stiffness)[-1])

    def matrix(self, slopes: Slopes) -> np.ndarray:
        """Rows of amplitudes times this are their rates of decay."""
        change = self._values * slopes.rate
        if slopes.drift is not None:
            change += self.basis @ self.slopes * slopes.drift
        if not np.isfinite(change).all():
            raise AccuracyError("the source's slope is past the range of doubles; rescale T or t")
        return np.asarray(self._stiffness - (change * self.weights) @ self._values.T)

    def eigenmodes(self, rate: np.ndarray) -> Eigenmodes:
        """Without the drift."""
        if self._last is None or not np.array_equal(self._last[0], rate):
            rates, vectors = np.linalg.eigh(self.matrix(Slopes(rate, None)))
            modes = (vectors.T @ self.basis, self.amplitudes @ vectors, vectors.T @ self._values)
            self._last = (rate, Eigenmodes(rates, *modes))
        return self._last[1]

    def extreme_rates(self, slopes: Slopes) -> tuple[float, float]:
        """The fastest growth and the fastest decay."""
        if slopes.drift is None and self._last and np.array_equal(self._last[0], slopes.rate):
            rates = self._last[1].decay_rates
        else:
            matrix = self.matrix(slopes)
            rates = np.linalg.eigvalsh(matrix if slopes.drift is None else (matrix + matrix.T) / 2)
        return -float(rates[0]), float(rates[-1])
