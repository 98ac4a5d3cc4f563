"""Making every term orthogonal to its subsets, without changing the sum."""

from __future__ import annotations

from collections.abc import Sequence

from ..component import Axis
from ..grids.grid import Piece
from ..grids.scales import Scale
from ..spec import Array, Term, term_order
from .projection import project


def orthogonalize(
    pieces: dict[Term, Piece], scales: Sequence[Scale], blocks: Sequence[int] | None
) -> tuple[float, dict[Term, Piece]]:
    """Move each term's lower-order part down, highest orders first; return the mean too."""
    done: dict[Term, Piece] = {}
    arrivals: dict[Term, list[tuple[tuple[Axis, ...], Array]]] = {u: [] for u in pieces}
    mean = 0.0
    for term in sorted(pieces, key=term_order, reverse=True):
        grid, table = pieces[term].plus(arrivals[term], scales)
        if len(term) > 1 and table.any():
            margins, moved = project(grid, table, blocks and [blocks[j] for j in term])
            table = table - margins.read(moved)
            for face, own, shape in zip(margins.faces, margins.slices, margins.shapes, strict=True):
                axes = tuple(grid.axes[k] for k in face)
                arrivals[tuple(term[k] for k in face)].append((axes, moved[own].reshape(shape)))
        level = float(grid.mass @ table / grid.mass.sum())
        done[term], mean = Piece(grid, table - level), mean + level
    return mean, dict(reversed(done.items()))
