"""Linear dependence over the field of rational functions."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import Generic, TypeAlias, TypeVar

from flint import fmpq, nmod_mat, nmod_poly

from .domain import N
from .effort import spend, too_large
from .modular import PRIME, kernel_vector, residue
from .rational_functions import ONE, ZERO, Rat, common_denominator, from_poly, total

Key = TypeVar("Key", bound=Hashable)
# Only the coordinates that are not zero.
Vector: TypeAlias = dict[Hashable, Rat]

# From this many unknowns on, primes and interpolation are quicker than elimination.
_MODULAR_SIZE = 7


def add_multiple(
    vector: Mapping[Key, Rat], factor: Rat, other: Mapping[Key, Rat]
) -> dict[Key, Rat]:
    result = dict(vector)
    for key, entry in other.items():
        result[key] = result[key] + factor * entry if key in result else factor * entry
    return {key: entry for key, entry in result.items() if entry}


def combination(pairs: Iterable[tuple[Rat, Mapping[Key, Rat]]]) -> dict[Key, Rat]:
    """The sum of weight * vector, over common denominators, so that each entry cancels once."""
    weights, vectors = [], []
    for weight, vector in pairs:
        weights.append(weight)
        vectors.append(vector)
    outer = common_denominator(weights)
    tops = [weight * outer for weight in weights]
    result = {}
    for key in dict.fromkeys(key for vector in vectors for key in vector):
        column = [(top, vector[key]) for top, vector in zip(tops, vectors) if key in vector]
        inner = common_denominator(entry for _, entry in column)
        if top := total(top * (entry * inner) for top, entry in column):
            result[key] = top / (outer * inner)
    return result


def _plain(entry: Rat) -> Rat | fmpq:
    """Numbers are five times quicker as FLINT's own."""
    return entry.num.leading_coefficient() if entry and entry.is_number() else entry


class Echelon(Generic[Key]):
    """Vectors that count as zero, each solved for one key, its pivot."""

    def __init__(self) -> None:
        self._solved: dict[Key, dict[Key, Rat | fmpq]] = {}

    def reduced(self, vector: Mapping[Key, Rat]) -> dict[Key, Rat]:
        """The equal vector that holds no pivot."""
        if self._solved.keys().isdisjoint(vector):
            return dict(vector)
        result = {key: _plain(entry) for key, entry in vector.items()}
        for pivot, value in self._solved.items():
            if pivot in result and (factor := result.pop(pivot)):
                spend(len(value))
                for key, entry in value.items():
                    result[key] = result[key] + factor * entry if key in result else factor * entry
        return {key: Rat.of(entry) for key, entry in result.items() if entry}

    def add(self, vector: Mapping[Key, Rat], pivot: Key) -> None:
        """Count a reduced vector as zero."""
        scale = -(vector[pivot] ** -1)
        value = {key: _plain(entry * scale) for key, entry in vector.items() if key != pivot}
        self._solved[pivot] = value


def _dependences(
    vectors: Iterable[Mapping[Key, Rat]], is_passive: Callable[[Key], bool]
) -> Iterator[tuple[dict[int, Mapping[Key, Rat]], list[Key]]]:
    """At sample values modulo a prime: the vectors in each relation, and keys that determine it."""
    places: dict[Key, int] = {}
    seen: list[Mapping[Key, Rat]] = []
    # Rows and their combinations are held as polynomials, which FLINT adds quickly.
    rows: list[tuple[int, nmod_poly, nmod_poly]] = []

    def sampled(vector: Mapping[Key, Rat]) -> nmod_poly:
        row = nmod_poly([], PRIME)
        for key, entry in vector.items():
            if not is_passive(key):
                row[places.setdefault(key, len(places))] = residue(entry.sample(), PRIME)
        return row

    samples = []
    for j, vector in enumerate(vectors):
        seen.append(vector)
        samples.append(row := sampled(vector))
        mixture = nmod_poly([0] * j + [1], PRIME)
        for pivot, known, known_mixture in rows:
            if factor := row[pivot] / known[pivot]:
                row, mixture = row - known * factor, mixture - known_mixture * factor
        if row:
            rows.append((row.degree(), row, mixture))
            continue
        used = [i for i, weight in enumerate(mixture.coeffs()) if weight]
        keys = sorted(places, key=lambda key: sum(seen[i].get(key, ZERO).size for i in used))
        echelon, rank = nmod_mat(
            [[samples[i][places[k]] for k in keys] for i in used], PRIME
        ).rref()
        pivots = [next(k for c, k in enumerate(keys) if echelon[r, c]) for r in range(rank)]
        yield {i: seen[i] for i in used}, pivots


def _kernel_vector(columns: list[list[Rat]]) -> list[Rat]:
    """Weights that take n + 1 columns of length n to zero."""
    size = len(columns) - 1
    if size >= _MODULAR_SIZE and all(set(c.generators()) <= {N} for v in columns for c in v):
        if (found := kernel_vector(columns)) is None:
            raise too_large()
        return list(map(from_poly, found))
    echelon: Echelon[int] = Echelon()
    for equation in zip(*columns):
        row = echelon.reduced({j: c for j, c in enumerate(equation) if c})
        echelon.add(row, min(set(row) - {size}, key=lambda j: row[j].size))
    return [echelon.reduced({j: ONE}).get(size, ZERO) for j in range(size + 1)]


def first_relation(
    vectors: Iterable[Mapping[Key, Rat]], is_passive: Callable[[Key], bool] = lambda key: False
) -> tuple[list[Rat], dict[Key, Rat]] | None:
    """Polynomials c_j for the shortest run of vectors with sum c_j v_j = a passive vector.

    Passive keys may remain on the right side, which is returned with the c_j.
    """
    for used, pivots in _dependences(vectors, is_passive):
        weights = _kernel_vector([[v.get(key, ZERO) for key in pivots] for v in used.values()])
        scale = common_denominator(weights)
        found = {j: weight * scale for j, weight in zip(used, weights)}
        rest = combination((found[j], vector) for j, vector in used.items())
        if all(map(is_passive, rest)):
            scale = common_denominator(rest.values())
            weights = [scale * found.get(j, 0) for j in range(max(used) + 1)]
            return weights, add_multiple({}, scale, rest)
    return None
