"""Each term's one window: the user's, or else the most probable."""

from __future__ import annotations

from dataclasses import replace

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
    blocks: list[Block | Levels | None] = []
    for block in state.model.blocks:
        term = block.term
        bandwidth, degree = smoothing.bandwidth_of(term), smoothing.degree_of(term)
        if block.kind == "line" and degree == 0:
            continue
        if block.priors[0].window is None or (bandwidth is None and degree is None):
            blocks.append(block)
        elif allowed := [w for w in _windows(block) if bandwidth in (None, w.bandwidth) and degree in (None, w.degree)] :
            _narrow(state.model, block, allowed)
            blocks.append(block)
        else:
            for new in _rebuilt(state, block, bandwidth, (1, 3) if degree is None else (degree,)):
                blocks.append(new)
                for predictor in state.model.predictors:
                    predictor.hand_over(block, new)
    kept = [block for block in blocks if isinstance(block, Block)]
    if set(kept) != set(state.model.blocks):
        state.model.set_blocks(kept)
        state.model.sweep()
        state.look()


def _rebuilt(
    state: State, block: Block, bandwidth: tuple[float, ...] | None, degrees: tuple[int, ...]
) -> list[Block | Levels | None]:
    term, count = block.term, block.modes
    if bandwidth:
        spans = [np.ptp(state.inputs[j].coordinates[0]) for j in term]
        # Beyond these, cosines that are all left whole would add next to nothing.
        most = curves.MOST_MODES // 2 if len(term) == 1 else surfaces.MODES[len(term)][1]
        count = max(count, int(min(max(np.divide(spans, bandwidth)) / 2, most)))
    if len(term) > 1:
        return [*interaction(state, term, 0.0, count, bandwidth, degrees)]
    return [*curves.curve(state.inputs[term[0]], state.kernel, count, bandwidth, degrees)]


def settle_windows(model: JointModel) -> dict[Term, Window]:
    """Narrow each block's priors to its most probable window, and return those by term."""
    chosen = {}
    for block in model.blocks:
        if block.priors[0].window is None or len(block.bases) > 1:
            continue
        weights = np.sum([p.beliefs[block].weights for p in model.predictors], axis=0)
        support = dict.fromkeys(_windows(block), 0.0)
        for prior, weight in zip(block.priors, weights, strict=True):
            support[prior.window] += weight
        chosen[block.term] = best = max(support, key=support.__getitem__)
        if curves.E("SEL", 0):
            _narrow(model, block, [best])
    return chosen


def _windows(block: Block) -> list[Window]:
    return list(dict.fromkeys(prior.window for prior in block.priors if prior.window))


def _narrow(model: JointModel, block: Block, windows: list[Window]) -> None:
    kept = np.array([prior.window in windows for prior in block.priors])
    for predictor in model.predictors:
        predictor.beliefs[block] = predictor.beliefs[block]._replace(weights=1.0 * kept)
