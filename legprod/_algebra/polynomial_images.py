"""Linear algebra on polynomials in N, by their leading terms, over any constants.

A vector of polynomials is written as one, with the powers of K for its coordinates.
"""

from __future__ import annotations

from itertools import takewhile

from .rational_functions import INDEX, ZERO, Rat


def _leading_term(polynomial: Rat) -> tuple[tuple[int, ...], Rat]:
    """Its powers of N and K, which come first in the order of the terms, and its coefficient."""
    terms = polynomial.num
    place, count = terms.monomial(0)[:2], len(terms)
    top = takewhile(lambda i: terms.monomial(i)[:2] == place, range(count))
    constant = {(0, 0, *terms.monomial(i)[2:]): terms.coefficient(i) for i in top}
    return place, Rat(terms.context().from_dict(constant), polynomial.den)


class Image:
    """The image of a linear map, as polynomials with distinct leading terms and their sources."""

    def __init__(self) -> None:
        self._rows: dict[tuple[int, ...], tuple[Rat, Rat]] = {}
        # A basis of the sources whose image is zero.
        self.kernel: list[Rat] = []

    def insert(self, image: Rat, source: Rat) -> None:
        rest, taken = self.divide(image)
        if rest:
            place, leading = _leading_term(rest)
            self._rows[place] = rest / leading, (source - taken) / leading
        else:
            self.kernel.append(source - taken)

    def divide(self, polynomial: Rat) -> tuple[Rat, Rat]:
        """(rest, source) with polynomial = rest + the image of source; rest is 0 if it can be."""
        source = ZERO
        while polynomial:
            place, leading = _leading_term(polynomial)
            if place not in self._rows:
                break
            row, row_source = self._rows[place]
            polynomial, source = polynomial - row * leading, source + row_source * leading
        return polynomial, source


def residue(function: Rat, modulus: Rat) -> Rat:
    """The polynomial of lower degree that equals `function` at the roots of a monic `modulus`."""
    degree = modulus.degree()
    if degree == 1:
        return function.subs(INDEX - modulus)
    space = Image()
    for i in range(max(function.top.degree() - degree + 1, function.bottom.degree())):
        space.insert(modulus * INDEX**i, ZERO)
    for i in range(degree):
        space.insert(function.bottom * INDEX**i, INDEX**i)
    return space.divide(function.top)[1]
