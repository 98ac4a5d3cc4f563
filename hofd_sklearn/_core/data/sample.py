"""The rows at hand, which are all those of a small table."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..grid import Axes, Points
from ..losses import Working
from ..model.basis import Basis, evaluate
from ..model.block import Block
from ..model.cross_products import Expansion
from ..model.joint import JointModel
from ..rows import Rows
from ..spec import Array, T, Term
from .base import Data
from .batch import Batch
from .design import Design
from .expansion import Request

#: Beyond these rows, the sums over them take most of the time, and single precision halves it.
_DOUBLE_ROWS = 2000


class SampleData(Data, Batch):
    """One batch, which keeps its design. Each row stands for ``inflation`` rows of its table."""

    def __init__(self, rows: Rows, inflation: Array | None = None) -> None:
        super().__init__(Points(rows.columns), rows.y, rows.weight, rows.groups, rows.coordinates)
        self.rows, self.n_rows, self.sample = rows, rows.total, self
        self._inflation = np.ones(len(rows)) if inflation is None else inflation / inflation.max()
        self._design = Design.empty(len(rows), np.float32 if len(rows) > _DOUBLE_ROWS else float)
        self._blocks: Sequence[Block] = ()

    def with_response(self, y: Array) -> SampleData:
        """Return the same rows with another y."""
        other = SampleData(replace(self.rows, y=y))
        other.points = self.points
        return other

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

    def _request(self, model: JointModel, known: Expansion | None, drift: float) -> Request:
        return Request.of(model, known)._replace(held=known.weights if known else None)

    def design(self, blocks: Sequence[Block]) -> Design:
        """Return the design of some blocks."""
        if blocks != self._blocks:
            self._design, self._blocks = self._design.changed(blocks, self.points), blocks
        return self._design

    def functions(self, bases: Sequence[Basis]) -> Array:
        """Return the functions of some bases, in single precision."""
        return evaluate(bases, self.points, np.float32)

    def parts(self) -> Iterator[Batch]:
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
