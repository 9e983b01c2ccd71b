"""Linear dependence over the field of rational functions."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import TypeAlias, TypeVar

from .rational_functions import ONE, Rat, common_denominator

Key = TypeVar("Key", bound=Hashable)
# Only the coordinates that are not zero.
Vector: TypeAlias = dict[Hashable, Rat]


def add_multiple(
    vector: Mapping[Key, Rat], factor: Rat, other: Mapping[Key, Rat]
) -> dict[Key, Rat]:
    result = dict(vector)
    for key, entry in other.items():
        result[key] = result[key] + factor * entry if key in result else factor * entry
    return {key: entry for key, entry in result.items() if entry}


def first_relation(
    vectors: Iterable[Mapping[Key, Rat]], is_passive: Callable[[Key], bool] = lambda key: False
) -> tuple[list[Rat], dict[Key, Rat]] | None:
    """Polynomials c_j for the shortest run of vectors with sum c_j v_j = a passive vector.

    Passive keys may remain on the right side, which is returned with the c_j.
    """
    basis: list[tuple[Key, Mapping[Key, Rat], dict[int, Rat]]] = []
    for j, vector in enumerate(vectors):
        combination = {j: ONE}
        for pivot, row, row_combination in basis:
            if pivot in vector:
                factor = -vector[pivot] / row[pivot]
                vector = add_multiple(vector, factor, row)
                combination = add_multiple(combination, factor, row_combination)
        sizes = {key: len(entry.num) for key, entry in vector.items() if not is_passive(key)}
        if not sizes:
            scale = common_denominator([*combination.values(), *vector.values()])
            weights = [scale * combination.get(i, 0) for i in range(j + 1)]
            return weights, add_multiple({}, scale, vector)
        basis.append((min(sizes, key=sizes.__getitem__), vector, combination))
    return None
