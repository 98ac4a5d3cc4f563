"""What the core hands back."""

from __future__ import annotations

from dataclasses import dataclass

from .component import Component
from .spec import Array, Term


@dataclass(frozen=True)
class Decomposition:
    """A fitted decomposition. The mappings are sorted by order, then position.

    ``covariance`` has a row and a column for each term and, last, the residual, as
    shares of V(Y): its row sums are S and its diagonal is S_var. ``dependence`` holds
    the inputs' maximal correlations. Each tuple in ``unidentified`` lists inputs tied
    by an exact relation.
    """

    intercept: float
    components: dict[Term, Component]
    covariance: Array
    bandwidths: dict[Term, tuple[float, ...]]
    degrees: dict[Term, int]
    dependence: Array
    unidentified: list[tuple[int, ...]]
    n_iter: int
    converged: bool
