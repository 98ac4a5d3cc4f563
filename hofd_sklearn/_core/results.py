"""What the core hands back."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .component import Component
from .spec import Array, Term


@dataclass(frozen=True)
class Uncertainty:
    """The standard errors of one output.

    ``components`` holds a table for each term, on the nodes of that term's component.
    ``indices`` has an entry for each term and, last, the residual. A new y has the variance
    ``noise`` plus ``overlap`` times the sum of the components' squared standard errors.
    """

    components: dict[Term, Array]
    indices: Array
    noise: float
    overlap: float


@dataclass(frozen=True)
class Output:
    """The decomposition of one output or one class's logit, on the link's scale.

    ``covariance`` has a row and a column for each term and, last, the residual, as shares
    of the output's variance: its row sums are S and its diagonal is S_var. ``share`` is the
    output's part of the pooled variance. A model saved in format 1 has no ``uncertainty``.
    """

    intercept: float
    components: dict[Term, Component]
    covariance: Array
    share: float
    uncertainty: Uncertainty | None


@dataclass(frozen=True)
class Model:
    """A fitted model. All mappings have the same terms, sorted by order, then position.

    Two classes make one output, the log-odds; more make a centred logit each. ``index_errors``
    belongs to the pooled indices. ``dependence`` holds the inputs' maximal correlations, and
    each tuple in ``unidentified`` lists inputs tied by an exact relation. ``few_rows`` says that
    the rows could not tell signal from noise, and ``counted`` that the weights were read as
    counts of independent rows. ``repeating`` lists inputs whose exact repeats share noise.
    """

    outputs: list[Output]
    index_errors: Array | None
    bandwidths: dict[Term, tuple[float, ...]]
    degrees: dict[Term, int]
    dependence: Array
    unidentified: list[tuple[int, ...]]
    n_iter: int
    converged: bool
    few_rows: bool = False
    counted: bool = False
    repeating: tuple[int, ...] = ()

    @property
    def covariance(self) -> Array:
        """The outputs' covariances, each weighing as its variance."""
        return np.sum([output.share * output.covariance for output in self.outputs], axis=0)
