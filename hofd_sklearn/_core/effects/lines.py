"""What each input starts with: a line, a value for each level, or one for being missing."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..model.block import MOST_COEFFICIENTS, Block, block_of_choices
from ..model.input import Input
from ..model.joint import Effect
from ..model.levels import Levels
from ..search.cells import CONVINCING, cell_scores
from ..search.kind import Kind, Proposal
from ..search.view import View

#: The coefficients that the model may start with. In a wider table, the weakest inputs wait.
_MOST_SIZE = 1500
#: The effects of many levels that it may start with, whose cost grows with their square.
_MOST_WIDE = 12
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
        wide = set(filter(_is_wide, view.inputs.values()))
        # The strongest of very many would be picked for their noise, and have no trial.
        waiting = wide if len(wide) > _MOST_WIDE else set()
        for x in view.by_association:
            own = first_effects(x) if size < _MOST_SIZE and x not in waiting else []
            size += sum(effect.size for effect in own if isinstance(effect, Block))
            effects += own
        return effects

    def propose(self, view: View) -> Iterator[Proposal]:
        """Yield the categories that had to wait. A number that did comes in as a curve."""
        own = (x for j, x in view.inputs.items() if j not in view.problem.calendar.hidden)
        categories = ((x.position,) for x in own if x.scale.categorical and x.n_values > 1)
        scores = cell_scores(view, [u for u in categories if u not in view.model.terms])
        for term, score in scores.items():
            if score > CONVINCING * (np.log(len(scores)) + _COST) + view.caution:
                yield Proposal(score, term, partial(first_effects, view.inputs[term[0]]))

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


def _is_wide(x: Input) -> bool:
    return x.scale.categorical and x.scale.size > MOST_COEFFICIENTS


def _levels(x: Input) -> list[Effect]:
    """Return the levels' effects, which may be unrelated, or follow a trend in their order."""
    term, axis, trends = (x.position,), x.axis(0), x.trends()
    if _is_wide(x):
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
