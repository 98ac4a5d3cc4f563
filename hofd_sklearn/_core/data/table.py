"""A table that is larger than the sample. Each sum is a pass over its chunks."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from math import ceil

import numpy as np

from ..grid import Axes, merged, same
from ..model.basis import Basis, evaluate
from ..model.block import Block, slices
from ..model.cross_products import Expansion, add
from ..model.input import Input
from ..model.joint import JointModel
from ..spec import Array, Sample, Source, T, Term
from .base import Data
from .batch import Batch
from .bins import BinnedPoints, Bins
from .design import Design
from .expansion import Request
from .reweighing import drift_of
from .sample import SampleData

#: The bins of a number.
_BINS = 1024
#: The values of the design that are held at a time, and the fewest rows.
_DESIGN_VALUES, _DESIGN_ROWS = 2**21, 4096


class TableData(Data):
    """All the rows of a source, each number rounded to a fine bin."""

    def __init__(
        self, source: Source, sample: SampleData, n_rows: float, inputs: Mapping[int, Input]
    ) -> None:
        self.sample, self.n_rows = sample, n_rows
        self._inputs = inputs
        self._source, self._axes = source, {j: x.bins(_BINS) for j, x in inputs.items()}

    def sum(self, work: Callable[[Batch], T], blocks: Sequence[Block] = ()) -> T:
        """Make a pass, with bins on which each side of a jump keeps its rows."""
        axes = dict(self._axes)
        for block in blocks:
            if block.jumps:
                axes[block.term[0]] = merged(axes[block.term[0]], block.bases[0].axes[0])
        on_chunk = partial(_on_chunk, work, Bins(axes), self.sample.rows.factor)
        return self._source.reduce(on_chunk, add)

    def worth(self, model: JointModel) -> Array:
        """Return ones: no row was left out."""
        return np.ones(len(model.predictors))

    def masses(self, model: JointModel) -> dict[Term, tuple[Axes, Array]]:
        """Return the masses of the last pass that brought in blocks."""
        expansion = self.expand(model).expansion
        assert expansion is not None
        return {u: expansion.masses[u] for u in model.grids}

    def _arranged(self, model: JointModel) -> Data:
        return self._by_coordinates if model.likelihood.correlations else self

    @cached_property
    def _by_coordinates(self) -> TableData:
        return TableData(self._source.by_coordinates(), self.sample, self.n_rows, self._inputs)

    def _request(self, model: JointModel, known: Expansion | None, weights: Array) -> Request:
        if known and len(known.blocks) == len(model.blocks):
            return Request.of(model, known)
        # No pass keeps its working weights, so new products match the old only if none moved.
        if known is None or drift_of(known.weights, weights):
            return Request.of(model, None)._replace(grids=model.grids)
        held = {u for u, (axes, _) in known.masses.items() if same(axes, model.grids.get(u, axes))}
        grids = {u: axes for u, axes in model.grids.items() if u not in held}
        return Request.of(model, known)._replace(grids=grids)


def _on_chunk(work: Callable[[Batch], T], bins: Bins, factor: float, chunk: Sample) -> T:
    weight = np.full(len(chunk.y), factor) if chunk.weight is None else factor * chunk.weight
    points = BinnedPoints(chunk.columns, bins, chunk.memo)
    return work(_Chunk(points, chunk.y, weight, chunk.groups, chunk.coordinates))


class _Chunk(Batch):
    points: BinnedPoints
    _design: Design | None = None

    def design(self, blocks: Sequence[Block]) -> Design:
        # A chunk serves one sum, and so one list of blocks.
        if self._design is None:
            self._design = Design(len(self.y), np.float32, partial(_write, self.points))
            self._design.hold(blocks)
        return self._design

    def combined(self, blocks: Sequence[Block], coefficients: Array) -> Array:
        if self._design is not None:
            return self._design.combined(coefficients)
        if len(coefficients) > 1:
            return super().combined(blocks, coefficients)
        # One predictor is read from a table for each term, far faster than its design is made.
        bases = [basis for block in blocks for basis in block.bases]
        total, curves = np.full(len(self.y), coefficients[0, 0]), dict[int, Array]()
        for basis, own in zip(bases, slices([len(basis) for basis in bases], 1), strict=True):
            if not (fit := coefficients[0, own]).any():
                continue
            if len(basis.term) > 1:
                total += self.points.read(basis.term, basis.axes, basis.tables(fit)[0])
            else:
                curve = self.points.bins.tabulated(basis).tables(fit)[0]
                curves[basis.term[0]] = curves.get(basis.term[0], 0.0) + curve
        for j, curve in curves.items():
            total += self.points.along(j, self.points.bins.axes[j], curve)
        return total[None]

    def functions(self, bases: Sequence[Basis]) -> Array:
        return evaluate(list(map(self.points.bins.tabulated, bases)), self.points, np.float32)

    def crowding(self, reach: float) -> float:
        return 1 + reach / float(self.weight.sum())

    def parts(self, n_functions: int) -> Iterator[Batch]:
        most = max(_DESIGN_VALUES // n_functions, _DESIGN_ROWS)
        length = ceil(len(self.y) / ceil(len(self.y) / most))
        for start in range(0, len(self.y), length):
            rows = slice(start, start + length)
            labels = (
                None if part is None else part[rows] for part in (self.groups, self.coordinates)
            )
            yield _Chunk(self.points.part(rows), self.y[rows], self.weight[rows], *labels)


def _write(points: BinnedPoints, basis: Basis, out: Array) -> None:
    points.bins.tabulated(basis).write(points, out)
