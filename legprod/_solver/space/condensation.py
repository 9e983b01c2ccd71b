"""Linear systems on elements, in doubles: bubbles are condensed away, which leaves the vertices.

Arrays end in (element, shape function). The first two shape functions are the hats at the
element's ends; a load may be shared between the two elements at a vertex in any way.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


class Matrices(NamedTuple):
    """Of each element. A diffusion takes constants to 0, which rounding must not spoil."""

    mass: np.ndarray
    diffusion: np.ndarray
    rest: np.ndarray
    # Whether T is given at the left and at the right end.
    pinned: tuple[bool, bool]


class Shifted:
    """Solves (shift * mass + diffusion + rest) x = load, for each of several shifts."""

    def __init__(self, matrices: Matrices, shifts: np.ndarray) -> None:
        lower = shifts[:, None, None, None] * matrices.mass + matrices.rest
        whole = lower + matrices.diffusion
        self._bubbles = np.linalg.inv(whole[..., 2:, 2:])
        self._to_vertices = whole[..., :2, 2:].copy()
        self._from_vertices = self._bubbles @ whole[..., 2:, :2]
        couplings = whole[..., :2, :2] - self._to_vertices @ self._from_vertices
        constant = lower[..., :1] + lower[..., 1:2]
        sums = constant[..., :2, :] - self._to_vertices @ (self._bubbles @ constant[..., 2:, :])
        self._vertices = _chain_inverse(
            couplings[..., 0, 1], couplings[..., 1, 0], _at_vertices(sums[..., 0]), matrices.pinned
        )

    def solve(self, index: int, load: np.ndarray) -> np.ndarray:
        inner = self._bubbles[index] @ load[:, 2:, None]
        vertices = self._vertices[index] @ _at_vertices(
            load[:, :2] - (self._to_vertices[index] @ inner)[..., 0]
        )
        result = np.empty(load.shape, vertices.dtype)
        result[:, 0], result[:, 1] = vertices[:-1], vertices[1:]
        result[:, 2:] = (inner - self._from_vertices[index] @ result[:, :2, None])[..., 0]
        return result


def _at_vertices(hats: np.ndarray) -> np.ndarray:
    total = np.zeros((*hats.shape[:-2], hats.shape[-2] + 1), hats.dtype)
    total[..., :-1] = hats[..., 0]
    total[..., 1:] += hats[..., 1]
    return total


def _chain_inverse(
    above: np.ndarray, below: np.ndarray, sums: np.ndarray, pinned: tuple[bool, bool]
) -> np.ndarray:
    """Of tridiagonal matrices given by their row sums in place of their diagonals.

    Elimination then subtracts no two large conductances, however unequal the elements are.
    """
    count = sums.shape[1]
    above, below = np.pad(above, ((0, 0), (0, 1))), below.copy()
    inverse = np.tile(np.eye(count, dtype=sums.dtype), (len(sums), 1, 1))
    for end, coupling, is_pinned in ((0, above, pinned[0]), (-1, below, pinned[1])):
        if is_pinned:
            coupling[:, end], sums[:, end], inverse[:, end] = 0, 1, 0
    for i in range(count - 1):
        ratio = below[:, i] / (sums[:, i] - above[:, i])
        sums[:, i + 1] -= ratio * sums[:, i]
        inverse[:, i + 1] -= ratio[:, None] * inverse[:, i]
    for i in reversed(range(count)):
        if i < count - 1:
            inverse[:, i] -= above[:, i, None] * inverse[:, i + 1]
        inverse[:, i] /= (sums[:, i] - above[:, i])[:, None]
    return inverse


class Staged:
    """Solves (derivative x) mass + (diffusion + rest) x = load, with a row for each stage.

    The matrix of time derivatives is too far from normal to be diagonalized in doubles, so it
    comes as a real Schur form, each of whose 2 by 2 blocks is one complex shift.
    """

    def __init__(self, matrices: Matrices, triangle: np.ndarray, vectors: np.ndarray) -> None:
        self._mass, self._triangle, self._vectors = matrices.mass, triangle, vectors
        self._blocks: list[tuple[int, int, float]] = []
        shifts, end = [], len(triangle)
        while end:
            start = end - 2 if end > 1 and triangle[end - 1, end - 2] else end - 1
            below = triangle[end - 1, start] if end - start == 2 else 0
            ratio = float(np.sqrt(-triangle[start, end - 1] / below)) if below else 0
            self._blocks.append((start, end, ratio))
            shifts.append(triangle[start, start] + 1j * ratio * below)
            end = start
        self._shifted = Shifted(matrices, np.array(shifts))

    def solve(self, load: np.ndarray) -> np.ndarray:
        rows, shape = len(load), load.shape[1:]
        load = self._vectors.T @ load.reshape(rows, -1)
        result, stored = np.empty_like(load), np.empty_like(load)
        for index, (start, end, ratio) in enumerate(self._blocks):
            own = load[start:end] - self._triangle[start:end, end:] @ stored[end:]
            x = self._shifted.solve(index, (own[0] + 1j * ratio * own[-1]).reshape(shape))
            pair = np.stack([x.real, x.imag / ratio] if ratio else [x.real], -1)
            result[start:end] = pair.reshape(-1, end - start).T
            stored[start:end] = (self._mass @ pair).reshape(-1, end - start).T
        return np.asarray(self._vectors @ result).reshape(rows, *shape)
