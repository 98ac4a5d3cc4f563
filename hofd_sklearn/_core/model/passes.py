"""The cross-products of a table that is larger than the rows at hand, in one pass."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from ..chunks import take
from ..grid import Axes, Points, merged
from ..spec import Array, Sample, Source, Term
from .basis import Basis
from .block import Block
from .cross_products import CrossProducts, add, cross_products
from .family import Family
from .levels import Levels
from .predictor import Predictor

#: Rows whose design is held at a time.
_DESIGN_ROWS = 8192
#: Sums in single precision are twice as fast. This share added to the diagonal covers their errors.
_ROUNDING = 2e-6


@dataclass(frozen=True)
class Table:
    """All the rows. Their weights are multiplied by ``factor``, and then sum to ``n_rows``."""

    source: Source
    factor: float
    n_rows: float

    def cross_products(
        self,
        family: Family,
        blocks: Sequence[Block],
        levels: Sequence[Levels],
        predictors: Sequence[Predictor],
        grids: dict[Term, Axes],
    ) -> tuple[list[CrossProducts], dict[Term, Array]]:
        """Return the cross-products, for each output if it has a link, and the grids' masses."""
        fits = [(p.stacked(blocks), [p.effects.get(e, np.zeros(e.size)) for e in levels]) for p in predictors]
        bases = [
            basis.on(tuple(grids[j,][0] for j in basis.term)).single()
            for block in blocks
            for basis in block.bases
        ]
        work = partial(_sum_chunk, self.factor, family, bases, levels, [] if family.is_linear else fits, grids)
        products, mass = self.source.reduce(work, add)
        for own in products:
            own.gram[np.diag_indices_from(own.gram)] *= 1 + _ROUNDING
        return products, mass


def chunk_weight(chunk: Sample, factor: float) -> Array:
    """Return the weights of a chunk's rows, in effective rows."""
    return np.full(len(chunk.y), factor) if chunk.weight is None else factor * chunk.weight


def _sum_chunk(
    factor: float,
    family: Family,
    bases: Sequence[Basis],
    levels: Sequence[Levels],
    fits: Sequence[tuple[Array, list[Array]]],
    grids: dict[Term, Axes],
    chunk: Sample,
) -> tuple[list[CrossProducts], dict[Term, Array]]:
    def sum_rows(start: int) -> tuple[list[CrossProducts], dict[Term, Array]]:
        part = take(chunk, slice(start, start + _DESIGN_ROWS))
        points, weight = Points(part.columns), chunk_weight(part, factor)
        mass = {u: points.spread(u, axes, weight) for u, axes in grids.items()}
        indicators = [effect.at(points, part.groups) for effect in levels]
        responses = np.zeros((1, len(points))) if fits else family.working(part.y, np.zeros(1))[1]
        lines = [np.ones((1, len(points))), *(basis.at(points) for basis in bases), responses]
        design = np.concatenate(lines, dtype=np.float32)
        if not fits:
            return [cross_products(design, indicators, weight)], mass
        eta = np.array([c.astype(np.float32) @ design[:-1] + sum(z.T @ e for z, e in zip(indicators, effects, strict=True)) for c, effects in fits], dtype=float)
        products = []
        for own, working, residual in zip(eta, *family.working(part.y, eta), strict=True):
            design[-1] = own + residual
            products.append(cross_products(design, indicators, weight * working))
        return products, mass

    return reduce(add, map(sum_rows, range(0, len(chunk.y), _DESIGN_ROWS)))
