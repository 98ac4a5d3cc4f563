"""What each input starts with: a line, a value for each level, or one for being missing."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..model.block import MOST_COEFFICIENTS, Block, block_of_choices
from ..model.input import Input
from ..model.joint import Effect
from ..model.levels import Levels
from ..search.kind import Kind
from ..search.view import View

#: The coefficients that the model may start with. In a wider table, the weakest inputs wait.
_MOST_SIZE = 1500
_NODES = 41
#: The log odds against a line, and the odds of its raw values where those have a heavy tail.
_COST, _RAW_ODDS = 2.0, 1e-5
#: How far ordered levels may scatter about a line, in standard deviations of that line.
_SCATTER = 0.5


class Lines(Kind):
    """They are shrunk but never dropped: which of several near twins acts is not certain."""

    names = "line", "levels", "missing"

    def initial(self, view: View) -> Sequence[Effect]:
        """Return the effects of the inputs that look strongest."""
        effects, size = list[Effect](), 0
        for x in view.by_association:
            own = first_effects(x) if size < _MOST_SIZE else []
            size += sum(effect.size for effect in own if isinstance(effect, Block))
            effects += own
        return effects

    def with_window(
        self, view: View, block: Block, bandwidth: tuple[float, ...] | None, degree: int | None
    ) -> Sequence[Effect]:
        """Drop a line where the user asks for local constants."""
        return [] if block.kind == "line" and degree == 0 else [block]


def first_effects(x: Input) -> list[Effect]:
    """Return an input's levels, or else its line and the effect of being missing."""
    if x.scale.size < 2:
        return []
    if x.scale.categorical:
        return _levels(x)
    effects: list[Effect] = [_line(x)] if x.n_values > 1 else []
    return effects + [_missing(x)] if x.scale.has_missing else effects


def _levels(x: Input) -> list[Effect]:
    """Return the levels' effects, which may be unrelated, or follow a trend in their order."""
    term, axis, trends = (x.position,), x.axis(0), x.trends()
    if axis.size > MOST_COEFFICIENTS:
        ordered = [block_of_choices(("levels", term), x, axis, trends)] if trends else []
        return [Levels(term, (axis,), np.ones(1), kind="levels"), *ordered]
    unrelated = x.centred(axis, np.eye(axis.size))
    scattered = [np.vstack([line, _SCATTER * unrelated]) for line in trends[:1]]
    return [block_of_choices(("levels", term), x, axis, [unrelated, *trends, *scattered])]


def _line(x: Input) -> Block:
    """Return a block that is straight in the input's values, or in one of its coordinates."""
    scale, axis = x.scale, x.axis(_NODES)
    has_heavy_tail = scale.curved is not scale.linear
    coordinates = (scale.linear, *x.coordinates) if has_heavy_tail else x.coordinates
    functions = x.centred(axis, np.concatenate([x.lines(x.at(t, axis)) for t in coordinates]))
    block = block_of_choices(
        ("line", (x.position,)), x, axis, np.split(functions, len(coordinates))
    )
    raw, *others = block.priors
    priors = [raw._replace(odds=_RAW_ODDS) if has_heavy_tail else raw, *others]
    return replace(block, priors=priors, cost=_COST)


def _missing(x: Input) -> Block:
    axis = x.axis(_NODES)
    flag = np.isnan(axis.values)[None] - x.mass[-1]
    return block_of_choices(("missing", (x.position,)), x, axis, [flag])
