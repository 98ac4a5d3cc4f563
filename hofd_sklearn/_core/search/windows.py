"""Each term's window: the user's, or else the most probable."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..effects import curves, surfaces
from ..kernels import GLOBAL
from ..model.block import Block, Window
from ..model.joint import JointModel
from ..model.levels import Levels
from ..spec import Smoothing, Term
from .interactions import interaction
from .state import State


def apply_requests(state: State, smoothing: Smoothing) -> None:
    """Leave each block the priors that the user's bandwidths and degrees allow."""
    model, blocks, narrowed = state.model, [], False
    for block in model.blocks:
        bandwidth, degree = smoothing.bandwidth_of(block.term), smoothing.degree_of(block.term)
        if block.kind == "line" and degree == 0:
            continue
        if not block.priors[0].window or (bandwidth is None and degree is None):
            blocks.append(block)
            continue
        windows = (prior.window or ((), -1) for prior in block.priors)
        allowed = [bandwidth in (None, own[0]) and degree in (None, own[1]) for own in windows]
        successors = [block] if any(allowed) else _rebuilt(state, block, bandwidth, degree)
        for new in (new for new in successors if isinstance(new, Block)):
            blocks.append(new)
            narrowed = True
            for p in model.predictors:
                if new is block:
                    p.beliefs[block] = p.beliefs[block]._replace(weights=np.array(allowed) * 1.0)
                else:
                    p.hand_over(block, new)
    if narrowed or blocks != model.blocks:
        model.set_blocks(blocks)
        model.sweep()
        state.look()


def _rebuilt(
    state: State, block: Block, bandwidth: tuple[float, ...] | None, degree: int | None
) -> list[Block | Levels]:
    term, count, degrees = block.term, block.modes, (1, 3) if degree is None else (degree,)
    if bandwidth:
        spans = [np.ptp(state.inputs[j].coordinates[0]) for j in term]
        # Beyond these, cosines that are all left whole would add next to nothing.
        most = curves.MOST_MODES // 2 if len(term) == 1 else surfaces.MODES[len(term)][1]
        count = max(count, int(min(max(np.divide(spans, bandwidth)) / 2, most)))
    if len(term) > 1:
        return interaction(state, term, 0.0, count, bandwidth, degrees)
    return [*curves.curve(state.inputs[term[0]], state.kernel, count, bandwidth, degrees)]


def probable_windows(
    model: JointModel, terms: Iterable[Term], smoothing: Smoothing
) -> dict[Term, Window]:
    """Return each term's window. Those with only lines, levels or weak pairs have a global one."""
    support = {u: {Window((GLOBAL,) * len(u), 1): 0.0} for u in terms}
    for block in model.blocks:
        weights = np.sum([p.beliefs[block].weights for p in model.predictors], axis=0)
        for prior, weight in zip(block.priors, weights, strict=True):
            if prior.window:
                own = support[block.term]
                own[prior.window] = own.get(prior.window, 0.0) + weight
    found = {}
    for term, own in support.items():
        (bandwidth, degree), asked = max(own, key=own.__getitem__), smoothing.degree_of(term)
        found[term] = Window(
            smoothing.bandwidth_of(term) or bandwidth, degree if asked is None else asked
        )
    return found
