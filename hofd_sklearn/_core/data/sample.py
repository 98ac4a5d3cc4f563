"""The rows at hand, which are all those of a small table."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..grid import Axes, Points
from ..losses import Working
from ..model.basis import Basis, evaluate
from ..model.block import Block, slices
from ..model.cross_products import Expansion
from ..model.joint import JointModel
from ..rows import Rows
from ..spec import Array, T, Term
from .base import Data
from .batch import Batch
from .design import Design
from .expansion import Request
from .reweighing import reweighed

#: Beyond these rows, the sums over them take most of the time, and single precision halves it.
_DOUBLE_ROWS = 2000


class SampleData(Data, Batch):
    """One batch, which keeps its design. Each row stands for ``inflation`` rows of its table."""

    def __init__(
        self, rows: Rows, inflation: Array | None = None, points: Points | None = None
    ) -> None:
        points = points or Points(rows.columns)
        super().__init__(points, rows.y, rows.weight, rows.groups, rows.coordinates)
        self.rows, self.n_rows, self.sample = rows, rows.total, self
        self._inflation = np.ones(len(rows)) if inflation is None else inflation / inflation.max()
        dtype = np.float32 if len(rows) > _DOUBLE_ROWS else float
        self._design = Design(len(rows), dtype, partial(_write, self.points))
        self._last_sum: tuple[dict[Block | None, bytes], Array] = {}, np.zeros(0)

    def with_response(self, y: Array) -> SampleData:
        """Return the same rows with another y."""
        return SampleData(replace(self.rows, y=y), points=self.points)

    def sum(self, work: Callable[[Batch], T], blocks: Sequence[Block] = ()) -> T:
        """Do the work on all the rows at once."""
        return work(self)

    def evaluate(self, model: JointModel) -> tuple[JointModel, float]:
        """Return a model's deviance, without cross-products that a failed step would waste."""
        if model.likelihood.is_quadratic:
            return super().evaluate(model)
        return model, float(self.working(model).deviance.sum())

    def worth(self, model: JointModel) -> Array:
        """Compare the variance of each predictor's score with what even sampling would give."""
        size = len(model.predictors)
        if self._inflation.min() == 1:
            return np.ones(size)
        weight, residual, _ = model.likelihood.loss.working(self.y, np.zeros((size, 1)))
        squares = self.weight * (weight * residual) ** 2 + 1e-300
        return np.asarray(squares.sum(axis=1) / (squares @ self._inflation))

    def masses(self, model: JointModel) -> dict[Term, tuple[Axes, Array]]:
        """Return each term's grid, with the weight of the rows at its nodes."""
        return {u: (at, self.points.spread(u, at, self.weight)) for u, at in model.grids.items()}

    def _request(self, model: JointModel, known: Expansion | None, weights: Array) -> Request:
        return Request.of(model, known)._replace(held=known.weights if known else None)

    def _close_enough(
        self, known: Expansion, model: JointModel, weights: Array
    ) -> Expansion | None:
        close, likelihood = super()._close_enough(known, model, weights), model.likelihood
        if close or likelihood.is_quadratic or likelihood.correlations:
            return close
        if known.weights.shape != weights.shape:
            return None
        return reweighed(known, weights, self, self.design(model.blocks).functions)

    def design(self, blocks: Sequence[Block]) -> Design:
        """Return the design of some blocks, which holds until that of others is asked for."""
        self._design.hold(blocks)
        return self._design

    def combined(self, blocks: Sequence[Block], coefficients: Array) -> Array:
        """Return the sums of the functions. The last is kept, since each step asks it often."""
        owners = zip([None, *blocks], slices([1, *(b.size for b in blocks)]), strict=True)
        parts = ((block, coefficients[:, own]) for block, own in owners)
        key = {block: own.tobytes() for block, own in parts if block is None or own.any()}
        if key != self._last_sum[0]:
            self._last_sum = key, super().combined(blocks, coefficients)
        return self._last_sum[1]

    def functions(self, bases: Sequence[Basis]) -> Array:
        """Return the functions of some bases, in single precision."""
        return evaluate(bases, self.points, np.float32)

    def parts(self, n_functions: int) -> Iterator[Batch]:
        """Yield all the rows."""
        yield self

    def in_order(self, values: Array) -> Array:
        """Undo the merging and the sorting of the rows."""
        return values[self.rows.place]

    def fitted(self, model: JointModel) -> Array:
        """Return a model's linear predictors at the rows."""
        return self.eta(model.blocks, model.levels, model.coefficients)

    def working(self, model: JointModel) -> Working:
        """Return a model's working problem at the rows."""
        return model.likelihood.working(self, self.fitted(model))


def _write(points: Points, basis: Basis, out: Array) -> None:
    basis.typed(out.dtype).write(points, out)
