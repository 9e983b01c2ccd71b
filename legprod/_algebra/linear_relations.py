"""Linear dependence over the field of rational functions."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from typing import Any

from .rational_functions import ONE, ZERO, Rat, common_denominator

Vector = dict[Any, Rat]


def add_multiple(vector: Vector, factor: Rat, other: Vector) -> Vector:
    result = dict(vector)
    for key, entry in other.items():
        result[key] = result.get(key, ZERO) + factor * entry
    return {key: entry for key, entry in result.items() if entry}


def first_relation(
    vectors: Iterable[Vector], is_passive: Callable[[Hashable], bool]
) -> tuple[list[Rat], Vector] | None:
    """Polynomials c_j for the shortest run of vectors with sum c_j v_j = a passive vector.

    Passive keys may remain on the right side, which is returned with the c_j.
    """
    basis: list[tuple[Hashable, Vector, Vector]] = []
    for j, vector in enumerate(vectors):
        combination: Vector = {j: ONE}
        for pivot, row, row_combination in basis:
            if pivot in vector:
                factor = -vector[pivot] / row[pivot]
                vector = add_multiple(vector, factor, row)
                combination = add_multiple(combination, factor, row_combination)
        active = [key for key in vector if not is_passive(key)]
        if not active:
            scale = common_denominator([*combination.values(), *vector.values()])
            weights = [combination.get(i, ZERO) * scale for i in range(j + 1)]
            return weights, add_multiple({}, scale, vector)
        basis.append((min(active, key=lambda key: len(vector[key].num)), vector, combination))
    return None
