"""The grids on which the terms are tabulated."""

from __future__ import annotations

from collections.abc import Sequence

from ..grid import Axes, merged
from ..spec import Term, subsets, term_order
from .basis import Basis
from .block import Block
from .levels import Levels


def term_axes(
    grids: dict[Term, Axes], blocks: Sequence[Block], levels: Sequence[Levels]
) -> dict[Term, Axes]:
    """Return each term's grid, which has the nodes of its effects and of the terms above it."""
    effects: list[Basis | Levels] = [*(basis for block in blocks for basis in block.bases), *levels]
    found: dict[Term, list[Axes]] = {}
    for term, axes in [*grids.items(), *((effect.term, effect.axes) for effect in effects)]:
        for part in subsets(term):
            found.setdefault(part, []).append(tuple(axes[term.index(j)] for j in part))
    return {u: tuple(map(merged, *found[u])) for u in sorted(found, key=term_order)}
