"""What the core hands back."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from .calendar.component import TermErrors, TermFunction
from .spec import Array, Term


@dataclass(frozen=True)
class Uncertainty:
    """The standard errors of one output.

    ``components`` holds a table for each term, on the nodes of that term's component, or a
    list with one for each piece of a term that has a calendar.
    ``indices`` has an entry for each term and, last, the residual. A new y has the variance
    ``noise`` plus ``overlap`` times the sum of the components' squared standard errors.
    """

    components: dict[Term, TermErrors]
    indices: Array
    noise: float
    overlap: float


@dataclass(frozen=True)
class NoiseLaw:
    """How a new y scatters about its mean mu.

    Its variance is ``dispersion * (mu**power + overdispersion * mu**2)``, times the exponential
    of the spread's prediction if the model has one. ``quantiles`` are those of y - mu over the
    root of that variance, at the probabilities ``levels``.
    """

    dispersion: float
    power: float
    overdispersion: float
    levels: Array
    quantiles: Array


@dataclass(frozen=True)
class Trial:
    """A block that the search tried: the log Bayes factor for it, and the log odds against it."""

    term: Term
    kind: str
    evidence: float
    cost: float
    kept: bool


@dataclass(frozen=True)
class Outliers:
    """Rows whose y is taken for a gross error: the first positions, and their share of V(y)."""

    count: int
    positions: tuple[int, ...]
    share: float


@dataclass(frozen=True)
class Doubts:
    """What the user should be warned of. It is not saved with the model.

    ``solver`` and ``search`` say why each stopped short, and are None if it did not.
    ``separating`` lists inputs that give y away on some rows, and ``denied`` those whose monotone
    constraint the rows contradict. ``neighbours`` says that rows share noise with the next ones.
    """

    solver: Literal["max_iter", "no_descent"] | None = None
    search: Literal["rounds", "size"] | None = None
    separating: tuple[int, ...] = ()
    denied: tuple[int, ...] = ()
    outliers: Outliers | None = None
    neighbours: bool = False


class PartIndex(NamedTuple):
    """The index of a part of a date's main term, its variance, and the index's standard error."""

    share: float
    variance: float
    error: float


#: By the date's position and the part's name. A part that is zero has no entry.
PartIndices = dict[tuple[int, str], PartIndex]


@dataclass(frozen=True)
class Output:
    """The decomposition of one output or one class's logit, on the link's scale.

    ``covariance`` has a row and a column for each term and, last, the residual, as shares
    of the output's variance: its row sums are S and its diagonal is S_var. ``share`` is the
    output's part of the pooled variance. A model saved in format 1 has no ``uncertainty``.
    Classes have no ``law``, nor has a model saved before format 3. The intercept plus the
    components is held to the ``ceiling``, if there is one.
    """

    intercept: float
    components: Mapping[Term, TermFunction]
    covariance: Array
    share: float
    uncertainty: Uncertainty | None
    law: NoiseLaw | None = None
    parts: PartIndices = field(default_factory=dict)
    ceiling: float | None = None


@dataclass(frozen=True)
class Model:
    """A fitted model. All mappings have the same terms, sorted by order, then position.

    Two classes make one output, the log-odds; more make a centred logit each. ``index_errors``
    and ``parts`` are pooled. ``dependence`` holds the inputs' maximal correlations, and
    each tuple in ``unidentified`` lists inputs tied by an exact relation. ``few_rows`` says that
    the rows could not tell signal from noise, and ``counted`` that the weights were read as
    counts of independent rows. ``repeating`` lists inputs whose exact repeats share noise.

    ``spread`` decomposes the logarithm of the noise's variance, less its law's part, where that is
    uneven. It has an output for each of this model's, or one for them all.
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
    trials: tuple[Trial, ...] = ()
    spread: Model | None = None
    doubts: Doubts = Doubts()
    #: The blocks of near rows that count as independent, or 0 if single rows do. It is not saved.
    n_blocks: int = 0
    parts: PartIndices = field(default_factory=dict)

    @property
    def covariance(self) -> Array:
        """The outputs' covariances, each weighing as its variance."""
        return np.sum([output.share * output.covariance for output in self.outputs], axis=0)
