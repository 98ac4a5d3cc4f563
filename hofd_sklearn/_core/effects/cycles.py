"""A cycle: one wave, too fast for a curve's cosines."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..model.block import Block, block_of_choices
from ..model.input import Input
from ..search.kind import Kind, Proposal
from ..search.margin import local_cost
from ..search.view import View

#: A curve follows this many cycles from the start.
_FEWEST_CYCLES = 3
_NODES_PER_CYCLE = 16


class Cycles(Kind):
    """They are found at the peak of the residual's periodogram."""

    names = ("cycle",)

    def propose(self, view: View) -> Iterator[Proposal]:
        """Yield the strongest wave along each number."""
        for k, x, margin in view.margins():
            cost = local_cost(view, x)
            cycles, gains = margin.periodogram(margin.at(x, x.scale.linear))
            gains = gains * ~view.problem.calendar.follows(x, cycles)
            if gains.max(initial=0.0) > view.threshold(k, cost):
                peak = cycles[gains.argmax()]
                if peak > _FEWEST_CYCLES:
                    key = "cycle", x.position, round(peak)
                    yield Proposal(gains.max(), key, partial(_block, x, peak, cost), x.position)


def _block(x: Input, cycles: float, cost: float) -> list[Block]:
    """Return a wave along the input. Its phase and size may drift, which mends its frequency."""
    t = x.scale.linear
    axis = x.axis(int(_NODES_PER_CYCLE * cycles) + 1, t)
    along = (x.at(t, axis) - t[0]) / (t[-1] - t[0]) - 0.5
    wave = np.exp(2j * np.pi * cycles * along) * along ** np.arange(3)[:, None]
    functions = x.centred(axis, np.concatenate([wave.real, wave.imag]))
    choices = [functions * np.tile(drift ** np.arange(3), 2)[:, None] for drift in (0.1, 0.5, 2)]
    return [block_of_choices(("cycle", (x.position,), round(cycles)), x, axis, choices, cost)]
