"""What the estimators hand to the core: the data and the settings."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any, Literal, NamedTuple, Protocol, TypeVar

from numpy.typing import NDArray

Array = NDArray[Any]
#: Column positions in increasing order.
Term = tuple[int, ...]

T = TypeVar("T")

#: The code of a level that training never saw.
UNSEEN = -1.0

#: Cells in the table of one interaction, and in those of all that were asked for.
MAX_CELLS, MAX_TOTAL_CELLS = 1_000_000, 20_000_000
#: What a numeric input is counted as in such a table.
NUMERIC_NODES = 40


def term_order(term: Term) -> tuple[int, Term]:
    """Sort key for terms: by order, then by position."""
    return len(term), term


def subsets(term: Term) -> list[Term]:
    """Return the non-empty subsets of a term, itself last."""
    return [u for size in range(1, len(term) + 1) for u in combinations(term, size)]


@dataclass(frozen=True)
class Sample:
    """Encoded training data. The core never writes to these arrays.

    A column is a float64 vector, possibly a strided view. A numeric column has
    ``n_levels`` 0 and NaN where it is missing. A categorical one holds the codes 0
    to ``n_levels - 1``, missing being one of them. Weights are positive.

    ``y`` is a vector, a matrix with a column for each output, or the codes of classes.
    ``groups`` holds integer codes from 0, for rows that share noise. ``coordinates`` has a
    column of times, or two of places. A source that keeps a chunk from pass to pass gives it a
    ``memo``, for what need not be worked out again.
    """

    columns: Sequence[Array]
    n_levels: Sequence[int]
    y: Array
    weight: Array | None = None
    groups: Array | None = None
    coordinates: Array | None = None
    memo: dict[int, Any] | None = None


class Source(Protocol):
    """Training rows in chunks, here or on other machines. Each call is one pass."""

    def reduce(self, summarise: Callable[[Sample], T], combine: Callable[[T, T], T]) -> T:
        """Summarise each chunk that has rows, and combine the summaries in a fixed order."""

    def by_coordinates(self) -> Source:
        """Return the same rows, in chunks that hold near ones."""


@dataclass(frozen=True)
class Target:
    """How y is scored, and what its weights mean.

    ``n_classes`` is 2 or more for "log_loss", and otherwise 0.
    ``power`` belongs to "tweedie".
    """

    loss: Literal["squared_error", "poisson", "gamma", "tweedie", "log_loss"] = "squared_error"
    n_classes: int = 0
    power: float = 1.5
    noise: Literal["auto", "constant"] = "auto"
    weight_type: Literal["auto", "counts", "relative"] = "auto"


@dataclass(frozen=True)
class Smoothing:
    """How conditional expectations are estimated. None leaves a choice to the data.

    ``bandwidth`` and ``degree`` serve the terms that the mappings leave out.
    """

    kernel: str = "gaussian"
    adaptive: bool = True
    algorithm: str = "binned"
    bandwidth: float | None = None
    degree: int | None = None
    bandwidths: Mapping[Term, tuple[float, ...] | None] = field(default_factory=dict)
    degrees: Mapping[Term, int | None] = field(default_factory=dict)

    def bandwidth_of(self, term: Term) -> tuple[float, ...] | None:
        """Return the bandwidth asked for along each axis of a term."""
        shared = None if self.bandwidth is None else (self.bandwidth,) * len(term)
        return self.bandwidths.get(term, shared)

    def degree_of(self, term: Term) -> int | None:
        """Return the degree asked for a term."""
        return self.degrees.get(term, self.degree)


class Clock(NamedTuple):
    """A date's column counts seconds from the Unix time ``origin``, in a time ``zone`` or none."""

    origin: int
    zone: str | None


@dataclass(frozen=True)
class Structure:
    """Which terms to fit.

    ``interactions`` is "auto", the number of strongest ones to keep, or a list that
    holds the subsets of its members, less ``exclude``. ``blocks`` numbers each
    input's block when blocks are known to be independent.

    An input in ``periods`` is cyclic, and lies from 0 up to its period. The codes of an
    ``ordered`` category rise with its levels, and the mapping counts those that are not missing.
    ``monotone`` has 1 or -1 for the inputs along which the prediction must rise or fall.
    The inputs in ``clocks`` are dates, and bring their calendars.
    """

    max_order: int = 2
    interactions: Literal["auto"] | int | Sequence[Term] = "auto"
    exclude: frozenset[Term] = frozenset()
    blocks: Sequence[int] | None = None
    periods: Mapping[int, float] = field(default_factory=dict)
    ordered: Mapping[int, int] = field(default_factory=dict)
    monotone: Mapping[int, int] = field(default_factory=dict)
    clocks: Mapping[int, Clock] = field(default_factory=dict)


@dataclass(frozen=True)
class Solver:
    """Limits of Gauss-Seidel. ``on_sweep`` hears the stage's name after each sweep."""

    tol: float = 1e-3
    max_iter: int = 200
    n_threads: int = 1
    on_sweep: Callable[[str], None] | None = None

    def report(self, stage: str) -> None:
        """Tell whoever listens that a sweep is done."""
        if self.on_sweep:
            self.on_sweep(stage)
