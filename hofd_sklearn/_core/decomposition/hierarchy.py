"""Making every term orthogonal to its subsets, without changing the sum."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..component import Component
from ..grid import Axes, transfer
from ..model.block import Block, slices
from ..spec import Array, Term
from .projection import Projection
from .wide_projection import WideProjection

#: The most coefficients on a term's faces for which dense matrices are quick.
_MOST_DENSE = 1_000


class Loadings(NamedTuple):
    """What the functions of the design at ``places`` each add to a component, as flat tables."""

    places: Array
    tables: Array


class Hierarchy:
    """The terms' grids, with the rows' ``mass`` on each, and the projections between them.

    ``idle`` terms are zero, as are all above them, so they need no projection.
    """

    def __init__(
        self,
        grids: dict[Term, tuple[Axes, Array]],
        blocks: Sequence[int] | None,
        cyclic: Collection[int] = (),
        idle: Collection[Term] = (),
    ) -> None:
        self.axes = axes = {u: own for u, (own, _) in grids.items()}
        self.mass = {u: np.maximum(mass, 0.0) for u, (_, mass) in grids.items()}
        self.projections = {
            u: _projection(
                axes[u], self.mass[u], blocks and [blocks[j] for j in u], [j in cyclic for j in u]
            )
            for u in reversed(axes)
            if len(u) > 1 and u not in idle
        }

    def component(self, term: Term, table: Array) -> Component:
        """Return a table on a term's grid as a function."""
        return Component(self.axes[term], table, self.mass[term] / self.mass[term].sum())

    def orthogonalize(self, tables: dict[Term, Array]) -> tuple[float, dict[Term, Array]]:
        """Move each term's lower-order part down, highest orders first; return the mean too."""
        tables = dict(tables)
        for term, projection in self.projections.items():
            moved = projection(tables[term].ravel())
            tables[term] = tables[term] - projection.faces.read(moved).reshape(tables[term].shape)
            for face, part in self.faces_of(term, moved):
                tables[face] = tables[face] + part.reshape(tables[face].shape)
        means = {u: np.vdot(self.mass[u], t) / self.mass[u].sum() for u, t in tables.items()}
        return float(sum(means.values())), {u: t - means[u] for u, t in tables.items()}

    def faces_of(self, term: Term, coefficients: Array) -> Iterator[tuple[Term, Array]]:
        """Yield each face's term, and lines of coefficients as flat tables on that term's grid."""
        faces, lead = self.projections[term].faces, coefficients.shape[:-1]
        for kept, own, shape in zip(faces.faces, faces.slices, faces.shapes, strict=True):
            face, axes = tuple(term[k] for k in kept), tuple(self.axes[term][k] for k in kept)
            tables = transfer(coefficients[..., own].reshape(*lead, *shape), axes, self.axes[face])
            yield face, tables.reshape(*lead, -1)

    def loadings(self, blocks: Sequence[Block]) -> dict[Term, Loadings]:
        """Follow each function of the design through the projections, under the guessed laws."""
        parts: dict[Term, list[Loadings]] = {
            u: [Loadings(np.arange(0), np.zeros((0, mass.size)))] for u, mass in self.mass.items()
        }
        for block, place in zip(blocks, slices([b.size for b in blocks]), strict=True):
            for basis, own in block.parts():
                tables = basis.on(self.axes[basis.term]).tables(np.eye(len(basis)))
                places = place.start + np.arange(own.start, own.stop)
                parts[basis.term].append(Loadings(places, tables.reshape(len(basis), -1)))
        found = {}
        for term in reversed(self.axes):
            places, tables = map(np.concatenate, zip(*parts[term], strict=True))
            if term in self.projections and len(places):
                moved = self.projections[term].under_law(tables)
                tables -= self.projections[term].faces.read(moved)
                for face, part in self.faces_of(term, moved):
                    parts[face].append(Loadings(places, part))
            mass = self.mass[term].ravel()
            tables -= (tables @ mass / mass.sum())[:, None]
            found[term] = Loadings(places, tables)
        return found


def _projection(
    axes: Axes, mass: Array, blocks: Sequence[int] | None, cyclic: Sequence[bool]
) -> Projection | WideProjection:
    has_levels = any(axis.categorical for axis in axes)
    is_wide = has_levels and sum(mass.size // length for length in mass.shape) > _MOST_DENSE
    return (WideProjection if is_wide else Projection)(axes, mass, blocks, cyclic)
