"""The system's Jacobian in doubles, which steers corrections and bounds the growth of errors.

It is symmetric in L2, so in an orthonormal basis that meets the constraints it has real
eigenvalues, and the least one bounds how fast any error can grow.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._errors import AccuracyError
from .system import System


class Eigenmodes(NamedTuple):
    decay_rates: np.ndarray
    # Coefficients of the modes, in rows; the map from coefficients to amplitudes; their values.
    coefficients: np.ndarray
    amplitudes: np.ndarray
    values: np.ndarray


class Linearization:
    def __init__(self, system: System) -> None:
        self.weights = system.weights
        self._mass = 2 / (2 * system.modes + 1.0)
        scale = self._mass**-0.5
        basis = np.eye(len(scale))
        if len(system.traces):
            basis = np.linalg.svd(system.traces * scale)[2][len(system.traces) :]
        self._basis = basis * scale
        self._values = self._basis @ system.table.doubles()
        self._stiffness = self._basis @ (system.stiffness.doubles() * self._mass) @ self._basis.T
        self._last: tuple[np.ndarray, Eigenmodes] | None = None
        self.diffusion_rate = float(np.linalg.eigvalsh(self._stiffness)[-1])

    def _matrix(self, slope: np.ndarray) -> np.ndarray:
        if not np.isfinite(slope).all():
            raise AccuracyError("the source's slope is past the range of doubles; rescale T or t")
        return np.asarray(
            self._stiffness - (self._values * (slope * self.weights)) @ self._values.T
        )

    def eigenmodes(self, slope: np.ndarray) -> Eigenmodes:
        if self._last is None or not np.array_equal(self._last[0], slope):
            rates, vectors = np.linalg.eigh(self._matrix(slope))
            rows = vectors.T @ self._basis
            self._last = (
                slope,
                Eigenmodes(rates, rows, (rows * self._mass).T, vectors.T @ self._values),
            )
        return self._last[1]

    def extreme_rates(self, slope: np.ndarray) -> tuple[float, float]:
        """The fastest growth and the fastest decay."""
        if self._last is not None and np.array_equal(self._last[0], slope):
            rates = self._last[1].decay_rates
        else:
            rates = np.linalg.eigvalsh(self._matrix(slope))
        return -float(rates[0]), float(rates[-1])
