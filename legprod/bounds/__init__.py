"""The paper's bounds on coefficients and tails, sharper ones, and the guarantees they give.

Throughout, `j` is the smoothness: f, f', ..., f^(j-1) are absolutely continuous and f^(j) has
bounded variation. Indices may be symbols. A variation that is passed in is that of the j-th
derivative in the domain's own variable, as `total_variation` returns it.
"""

from ._factors import mu_tail_factor
from ._guarantees import degree_needed, mu_enclosure, terms_needed
from ._theorems import coefficient, mu_tail, series_tail, total_variation

__all__ = [
    "coefficient",
    "degree_needed",
    "mu_enclosure",
    "mu_tail",
    "mu_tail_factor",
    "series_tail",
    "terms_needed",
    "total_variation",
]
