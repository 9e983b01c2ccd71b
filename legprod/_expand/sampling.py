"""Numeric expansions of smooth functions, from samples at Chebyshev points."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import accumulate, chain, islice
from operator import mul

import flint
import sympy as sp
from flint import acb, acb_mat, acb_poly, arb, fmpq

from .._errors import AccuracyError
from .._kernels.chebyshev import laurent_to_legendre
from .._kernels.resolution import needed_degree, tail_digits
from .._numbers.convert import ball_to_fixed, digits_held, dyadic_ball, log2_size
from .._numbers.integrals.charts import Enclosing
from .._numbers.precision import BITS_PER_DIGIT, ball_precision, working_bits
from .._output.progress import report
from .pieces import pieces_or_whole
from .properties import resolving, resolving_function
from .samplers import Sampler, sharp_value

_SIZES = [32 << i for i in range(9)]
# The samples must settle this many digits past those asked for, and the series keeps so many.
_SETTLED_DIGITS = 9
_KEPT_DIGITS = 5
# Points on no grid, where an aliased expansion would show.
_PROBES = (fmpq(-817, 1009), fmpq(-97, 1013), fmpq(311, 1019), fmpq(977, 1021))
# Of this many points that an expansion misses, the worst is tried first on the next one.
_MISSES = 200
_BATCH = 128


def chebyshev_coefficients(values: list[acb]) -> list[acb]:
    """From values at cos(pi j / n), for j = 0..n."""
    n = len(values) - 1
    spectrum = acb.dft(values + values[-2:0:-1])
    return [spectrum[j] / (n if 0 < j < n else 2 * n) for j in range(n + 1)]


def _sample(sampler: Sampler, y: arb, bits: int) -> acb:
    value = sharp_value(sampler, y, bits)
    if value.is_finite():
        return value
    # A removable singularity, such as that of sin(x)/x, is sampled just beside it.
    with ball_precision(4 * bits):
        return sharp_value(sampler, y + arb((-1 if y > 0 else 1, -bits)), bits)


def resolved_balls(
    sampler: Sampler, digits: int, source: sp.Expr | Enclosing | None = None
) -> list[acb]:
    """To the degree that `digits` needs. With its `source`, the function is checked everywhere."""
    bits = working_bits(digits) + 48
    values: list[acb] = []
    reached = 0.0
    with ball_precision(bits + 16):
        probes = [arb(y).mid() for y in _PROBES]
        for size in _SIZES:
            report(f"sampling at {size + 1} points")
            fresh = range(1, size, 2) if values else range(size + 1)
            samples = [_sample(sampler, arb.cos_pi_fmpq(fmpq(j, size)).mid(), bits) for j in fresh]
            values = [*chain(*zip(values, samples)), values[-1]] if values else samples
            if not all(value.is_finite() for value in values):
                break
            coeffs = chebyshev_coefficients([value.mid() for value in values])
            sizes = [log2_size(c) for c in coeffs]
            noise = max(log2_size(value.rad()) for value in values)
            if max(sizes) == -math.inf:
                others = _witnesses(source, arb(0), bits)
                if not any(_misses(sampler, coeffs, chain(probes, others), arb(0))):
                    return []
                break
            attainable = (max(sizes) - noise) / BITS_PER_DIGIT
            reached = min(tail_digits(sizes), attainable)
            if tail_digits(sizes) < min(digits + _SETTLED_DIGITS, attainable):
                continue
            error = arb(2) ** math.ceil(max(sizes) - min(reached, digits + 20) * BITS_PER_DIGIT + 2)
            if any(_misses(sampler, coeffs, probes, error * size)):
                continue
            witnesses = _witnesses(source, error * size, bits)
            if misses := list(islice(_misses(sampler, coeffs, witnesses, error * size), _MISSES)):
                probes.insert(0, max(misses, key=lambda miss: miss[0])[1])
                continue
            legendre = _with_parity(_to_legendre(coeffs, bits, error), values)
            kept = min(digits + _KEPT_DIGITS, attainable - 1)
            balls = _cut(legendre, kept)
            reached = digits_held([p for z in balls for p in (z.real, z.imag)]) or digits
            if reached >= digits:
                return balls
            if attainable < digits + _SETTLED_DIGITS:
                raise noisy_function(digits, reached)
    raise AccuracyError(
        f"the function does not resolve: at degree {len(values) - 1} it reaches about "
        f"{max(int(min(reached, digits - 1)), 0)} of {digits} digits, as with a kink, a jump or a "
        "singularity",
        remedy="give $degree, or leave out $digits for an exact series",
    )


def _cut(coeffs: list[acb], digits: float) -> list[acb]:
    """What is cut off stays as balls around zero, so that values and derivatives feel its loss."""
    degree = needed_degree([log2_size(c.mid()) for c in coeffs], digits)
    last = max((n for n, c in enumerate(coeffs) if not c.contains(0)), default=0)
    tail = coeffs[degree + 1 : max(last, degree) + 3]
    return coeffs[: degree + 1] + [
        acb(*(arb(0, abs(p).upper()) for p in (c.real, c.imag))) for c in tail
    ]


def noisy_function(digits: int, reached: float) -> AccuracyError:
    return AccuracyError(
        f"the function's values support {int(reached)} digits, not {digits}; if it returns floats, "
        "write it with mpmath's functions or as a SymPy expression"
    )


def _witnesses(source: sp.Expr | Enclosing | None, error: arb, bits: int) -> Iterator[arb]:
    if isinstance(source, sp.Expr):
        for start, end, expr in pieces_or_whole(source):
            yield from resolving(expr, start, end, error, bits)
    elif source is not None:
        yield from resolving_function(source, error, bits)


def _misses(
    sampler: Sampler, chebyshev: list[acb], points: Iterable[arb], error: arb
) -> Iterator[tuple[arb, arb]]:
    """The points where the function is further than `error` from the polynomial, and how far."""
    bits, small = flint.ctx.prec, error / (8 * len(chebyshev))
    last = max((n for n, c in enumerate(chebyshev) if abs(c) > small), default=0)
    # Rounding noise is dropped, since zeros cost nothing.
    kept = chebyshev[: last + 1]
    real, imaginary = (
        [x.mid() if abs(x) > small else arb(0) for x in part]
        for part in ([c.real for c in kept], [c.imag for c in kept])
    )
    parts = [real, imaginary] if any(x != 0 for x in imaginary) else [real]
    sums, points = list(map(_CosineSum, parts)), iter(points)
    while batch := list(islice(points, _BATCH)):
        for y, *found in zip(batch, *(cosines(batch) for cosines in sums)):
            with ball_precision(max(bits, y.bits())):
                gap = abs(_sample(sampler, y, bits - 16) - acb(*found))
            if gap > error:
                yield gap.lower(), y


class _CosineSum:
    """The sum of c_n T_n(y) = Re c_n z**n, in blocks, so that a matrix product does the work."""

    def __init__(self, coeffs: list[arb]) -> None:
        self._width = math.isqrt(len(coeffs)) + 1
        padded = coeffs + [arb(0)] * (-len(coeffs) % self._width)
        self._blocks = acb_mat(len(padded) // self._width, self._width, padded).transpose()

    def __call__(self, points: list[arb]) -> list[arb]:
        # The spare bits are for the growth of the radii.
        with ball_precision(flint.ctx.prec + self._width):
            zs = (acb(y, (1 - y * y).nonnegative_part().sqrt()).mid() for y in points)
            powers = [list(accumulate([z] * self._width, mul, initial=acb(1))) for z in zs]
            blocks = (acb_mat([row[:-1] for row in powers]).mid() * self._blocks).tolist()
            return [acb_poly(b)(row[-1].mid()).real.mid() for b, row in zip(blocks, powers)]


def _to_legendre(chebyshev: list[acb], bits: int, error: arb) -> list[acb]:
    unit = math.ceil(log2_size(sum(map(abs, chebyshev), arb(0)))) - bits

    def converted(parts: list[arb]) -> list[arb]:
        laurent = [ball_to_fixed(c, unit + (j > 0)) for j, c in enumerate(parts)]
        is_noise = max(map(abs, laurent)) <= 1
        return [
            dyadic_ball(c, unit) + arb(0, error * math.isqrt(2 * n + 1))
            for n, c in enumerate(laurent if is_noise else laurent_to_legendre(laurent, bits))
        ]

    real, imaginary = converted([c.real for c in chebyshev]), converted([c.imag for c in chebyshev])
    return list(map(acb, real, imaginary))


def _with_parity(coeffs: list[acb], values: list[acb]) -> list[acb]:
    """Exact zeros where the samples are symmetric to their last bit."""
    for absent, sign in ((1, 1), (0, -1)):
        if all(a.overlaps(sign * b) for a, b in zip(values, reversed(values))):
            return [acb(0) if n % 2 == absent else c for n, c in enumerate(coeffs)]
    return coeffs
