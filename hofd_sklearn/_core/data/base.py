"""The one interface to the rows, whether they are the sample at hand or a table past memory."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from ..grid import Axes
from ..model.block import Block
from ..model.cross_products import Expansion
from ..model.joint import JointModel
from ..spec import Array, T, Term
from .batch import Batch
from .expansion import Request, assembled, sum_batch
from .reweighing import MOST_DRIFT, drift_of

if TYPE_CHECKING:
    from .sample import SampleData


class Data(ABC):
    """Rows whose effective number is ``n_rows``, of which ``sample`` is at hand.

    A row tells predictor k as much as ``worth[k]`` times its weight: a sample that keeps all the
    rare events knows more than its size says.
    """

    n_rows: float
    sample: SampleData

    @abstractmethod
    def sum(self, work: Callable[[Batch], T], blocks: Sequence[Block] = ()) -> T:
        """Add up what ``work`` gives for each batch, keeping these blocks' jumps sharp."""

    @abstractmethod
    def worth(self, model: JointModel) -> Array:
        """Return what a row's weight is worth to each predictor."""

    @abstractmethod
    def masses(self, model: JointModel) -> dict[Term, tuple[Axes, Array]]:
        """Return a grid for each term, with the weight of the rows at its nodes."""

    @abstractmethod
    def _request(self, model: JointModel, known: Expansion | None, weights: Array) -> Request:
        """Say what to sum, given products whose working weights are close to these."""

    def _close_enough(
        self, known: Expansion, model: JointModel, weights: Array
    ) -> Expansion | None:
        """Return products that can stand for those under other weights, if there are any."""
        # An expansion that must serve every fit needs the exact weights.
        most = 0.0 if model.likelihood.is_quadratic else MOST_DRIFT
        return known if drift_of(known.weights, weights) <= most else None

    def _arranged(self, model: JointModel) -> Data:
        """Return the rows in batches that keep together those which share a model's noise."""
        return self

    def evaluate(self, model: JointModel) -> tuple[JointModel, float]:
        """Return a model's deviance. A pass costs so much that it brings the expansion too."""
        model = self.expand(model)
        assert model.expansion is not None
        return model, model.expansion.deviance(model.coefficients)

    def expand(self, model: JointModel) -> JointModel:
        """Return the model with the expansion at its coefficients. Only what is new is summed."""
        known = _still_known(model)
        if known and _holds(known, model):
            return replace(model, expansion=known)
        weights = self.sample.working(model).weight
        known = known and self._close_enough(known, model, weights)
        request = self._request(model, known, weights)
        sums = self._arranged(model).sum(partial(sum_batch, request), model.blocks)
        if known and request.n_known:
            return replace(model, expansion=assembled(request, sums, known, known.weights))
        return replace(model, expansion=assembled(request, sums, None, weights))


def _still_known(model: JointModel) -> Expansion | None:
    """Return the last expansion, for as many of the model's first blocks as it covers."""
    last = model.expansion
    if last is None or last.levels != model.levels:
        return None
    if last.likelihood.correlations != model.likelihood.correlations:
        return None
    covered = set(last.blocks)
    count = next((k for k, b in enumerate(model.blocks) if b not in covered), len(model.blocks))
    return last.of(model.blocks[:count])


def _holds(known: Expansion, model: JointModel) -> bool:
    """Tell whether an expansion is already the one at a model's coefficients."""
    if known.likelihood is not model.likelihood or len(known.blocks) < len(model.blocks):
        return False
    if model.likelihood.is_quadratic:
        return True
    moves = [x.minus(y) for x, y in zip(known.origin, model.coefficients, strict=False)]
    return bool(moves) and not any(move.dot(move) for move in moves)
