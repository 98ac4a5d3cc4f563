"""The cross-products of a table that is larger than the rows at hand, in one pass."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from ..bins import BinnedPoints, Bins
from ..component import Axis
from ..grid import Axes, merged
from ..sampling import Sampled
from ..spec import Array, Sample, Source, Term
from .basis import Basis
from .block import Block, slices
from .cross_products import CrossProducts, add, cross_products
from .family import Family
from .input import Input
from .levels import Levels
from .predictor import Predictor

#: The bins of a number, and the rows whose design is held at a time.
_BINS, _DESIGN_ROWS = 1024, 4096

Sums = tuple[list[CrossProducts], dict[Term, Array]]


@dataclass(frozen=True)
class Table:
    """All the rows. Their weights are multiplied by ``factor``, and then sum to ``n_rows``.

    ``fine`` are the axes to whose nodes the rows are rounded.
    """

    source: Source
    factor: float
    n_rows: float
    fine: dict[int, Axis]

    @classmethod
    def of(cls, source: Source, sampled: Sampled, inputs: dict[int, Input]) -> Table:
        """Describe the table from which a sample was drawn."""
        fine = {j: x.bins(_BINS) for j, x in inputs.items()}
        return cls(source, sampled.rows.factor, sampled.n_rows, fine)

    def bins(self, blocks: Sequence[Block]) -> Bins:
        """Return bins on which each side of a jump keeps its rows."""
        fine = dict(self.fine)
        for block in blocks:
            if block.kind == "jump":
                fine[block.term[0]] = merged(fine[block.term[0]], block.bases[0].axes[0])
        return Bins(fine)

    def cross_products(
        self,
        family: Family,
        blocks: Sequence[Block],
        levels: Sequence[Levels],
        predictors: Sequence[Predictor],
        grids: dict[Term, Axes],
    ) -> Sums:
        """Return the cross-products, for each output if it has a link, and the grids' masses."""
        fits = [
            (
                p.stacked(blocks).astype(np.float32),
                [p.effects.get(e, np.zeros(e.size)) for e in levels],
            )
            for p in ([] if family.is_linear else predictors)
        ]
        bins = self.bins(blocks)
        bases = [binned(basis, bins) for block in blocks for basis in block.bases]
        work = partial(_sum_chunk, self.factor, bins, family, bases, levels, fits, grids)
        return self.source.reduce(work, add)


def binned(basis: Basis, bins: Bins) -> Basis:
    """Return a basis in single precision, with its factors tabulated at the bins."""
    if len(basis.factors) == len(basis.term):
        basis = basis.on(tuple(bins.axes[j] for j in basis.term))
    return basis.typed(np.float32)


def chunk_weight(chunk: Sample, factor: float) -> Array:
    """Return the weights of a chunk's rows, in effective rows."""
    return np.full(len(chunk.y), factor) if chunk.weight is None else factor * chunk.weight


def _sum_chunk(
    factor: float,
    bins: Bins,
    family: Family,
    bases: Sequence[Basis],
    levels: Sequence[Levels],
    fits: Sequence[tuple[Array, list[Array]]],
    grids: dict[Term, Axes],
    chunk: Sample,
) -> Sums:
    whole, weights = BinnedPoints(chunk.columns, bins), chunk_weight(chunk, factor)
    places = slices([len(basis) for basis in bases], 1)
    size = 1 + sum(map(len, bases))
    room = np.ones((size + (1 if fits else family.size), _DESIGN_ROWS), np.float32)

    def sum_rows(start: int) -> list[CrossProducts]:
        rows = slice(start, start + _DESIGN_ROWS)
        points, y, weight = whole.part(rows), chunk.y[rows], weights[rows]
        design, groups = room[:, : len(y)], None if chunk.groups is None else chunk.groups[rows]
        for basis, place in zip(bases, places, strict=True):
            design[place] = basis.at(points)
        indicators = [effect.at(points, groups) for effect in levels]
        if not fits:
            design[size:] = family.working(y, np.zeros(1))[1]
            return [cross_products(design, indicators, weight)]
        eta = np.array([coefficients @ design[:-1] for coefficients, _ in fits], dtype=float)
        for own, (_, effects) in zip(eta, fits, strict=True):
            own += sum(z.T @ effect for z, effect in zip(indicators, effects, strict=True))
        products = []
        for own, working, residual in zip(eta, *family.working(y, eta), strict=True):
            design[-1] = own + residual
            products.append(cross_products(design, indicators, weight * working))
        return products

    products = reduce(add, map(sum_rows, range(0, len(chunk.y), _DESIGN_ROWS)))
    return products, {u: whole.spread(u, axes, weights) for u, axes in grids.items()}
