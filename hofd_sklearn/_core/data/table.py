"""A table that is larger than the sample. Each sum is a pass over its chunks."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial

import numpy as np

from ..grid import Axes, merged
from ..model.basis import Basis
from ..model.block import Block, slices
from ..model.cross_products import Expansion, add
from ..model.input import Input
from ..model.joint import JointModel
from ..spec import Array, Sample, Source, T, Term
from .base import Data
from .batch import Batch
from .bins import BinnedPoints, Bins
from .design import Design, Segment
from .expansion import Request
from .sample import SampleData

#: The bins of a number, and the rows whose design is held at a time.
_BINS, _DESIGN_ROWS = 1024, 4096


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

    def _request(self, model: JointModel, known: Expansion | None, drift: float) -> Request:
        if known and len(known.blocks) == len(model.blocks):
            return Request.of(model, known)
        # No pass keeps its working weights, so new products match the old only if none moved.
        return Request.of(model, None if drift else known)._replace(grids=model.grids)


def _on_chunk(work: Callable[[Batch], T], bins: Bins, factor: float, chunk: Sample) -> T:
    weight = np.full(len(chunk.y), factor) if chunk.weight is None else factor * chunk.weight
    points = BinnedPoints(chunk.columns, bins)
    return work(_Chunk(points, chunk.y, weight, chunk.groups, chunk.coordinates))


class _Chunk(Batch):
    points: BinnedPoints
    _design: Design | None = None

    def design(self, blocks: Sequence[Block]) -> Design:
        # A chunk serves one sum, and so one list of blocks.
        if self._design is None:
            bases = [basis for block in blocks for basis in block.bases]
            self._design = Design([Segment(blocks, self._evaluated(bases, n_constants=1))])
        return self._design

    def functions(self, bases: Sequence[Basis]) -> Array:
        return self._evaluated(bases, n_constants=0)

    def crowding(self, reach: float) -> float:
        return 1 + reach / float(self.weight.sum())

    def parts(self) -> Iterator[Batch]:
        for start in range(0, len(self.y), _DESIGN_ROWS):
            rows = slice(start, start + _DESIGN_ROWS)
            labels = (
                None if part is None else part[rows] for part in (self.groups, self.coordinates)
            )
            yield _Chunk(self.points.part(rows), self.y[rows], self.weight[rows], *labels)

    def _evaluated(self, bases: Sequence[Basis], n_constants: int) -> Array:
        sizes = [len(basis) for basis in bases]
        functions = np.empty((n_constants + sum(sizes), len(self.y)), np.float32)
        functions[:n_constants] = 1.0
        for basis, place in zip(bases, slices(sizes, n_constants), strict=True):
            functions[place] = self.points.bins.tabulated(basis).at(self.points)
        return functions
