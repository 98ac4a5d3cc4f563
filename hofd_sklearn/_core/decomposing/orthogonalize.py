"""Making every term orthogonal to its subsets, without changing the sum."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ..component import Axis
from ..grids.grid import Grid
from ..grids.nodes import merge_axes, transfer
from ..grids.scales import Scale
from ..spec import Array, Term, term_order
from .projection import project


class Piece(NamedTuple):
    """A flat table and its grid."""

    grid: Grid
    table: Array


def orthogonalize(
    pieces: dict[Term, Piece], scales: Sequence[Scale], blocks: Sequence[int] | None
) -> tuple[float, dict[Term, Piece]]:
    """Move each term's lower-order part down, highest orders first; return the mean too."""
    done: dict[Term, Piece] = {}
    arrivals: dict[Term, list[tuple[tuple[Axis, ...], Array]]] = {u: [] for u in pieces}
    mean = 0.0
    for term in sorted(pieces, key=term_order, reverse=True):
        grid, table = _add_up(pieces[term], arrivals[term], scales)
        if len(term) > 1 and table.any():
            margins, moved = project(grid, table, blocks and [blocks[j] for j in term])
            table = table - margins.read(moved)
            for face, own, shape in zip(margins.faces, margins.slices, margins.shapes, strict=True):
                axes = tuple(grid.axes[k] for k in face)
                arrivals[tuple(term[k] for k in face)].append((axes, moved[own].reshape(shape)))
        level = float(grid.mass @ table / grid.mass.sum())
        done[term], mean = Piece(grid, table - level), mean + level
    return mean, dict(reversed(done.items()))


def _add_up(
    piece: Piece, arrivals: list[tuple[tuple[Axis, ...], Array]], scales: Sequence[Scale]
) -> Piece:
    """Add tables on other nodes to a piece, on a grid that has the nodes of them all."""
    grid, axes = piece.grid, piece.grid.axes
    for other, _ in arrivals:
        axes = tuple(merge_axes(a, b) for a, b in zip(axes, other, strict=True))
    parts = [(grid.axes, piece.table.reshape(grid.shape)), *arrivals]
    if tuple(axis.size for axis in axes) != grid.shape:
        grid = Grid(grid.term, grid.rows, scales, axes=axes)
    first, *others = (transfer(table, old, axes) for old, table in parts)
    return Piece(grid, sum(others, first).ravel())
