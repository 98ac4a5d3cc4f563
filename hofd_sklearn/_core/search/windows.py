"""Each term's window: the user's, or else the most probable."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..kernels import GLOBAL
from ..model.block import Block, Window
from ..model.joint import Effect, JointModel
from ..solver.backfit import step
from ..spec import Smoothing, Term
from .admission import enter
from .view import View

if TYPE_CHECKING:
    from .forward import Plan


def with_windows(view: View, plan: Plan) -> View:
    """Leave each block the priors that the user's bandwidths and degrees allow."""
    kinds = {name: kind for kind in plan.kinds for name in kind.names}
    smoothing, new, gone = view.problem.smoothing, list[Effect](), list[Block]()
    for block in view.model.blocks:
        bandwidth, degree = smoothing.bandwidth_of(block.term), smoothing.degree_of(block.term)
        if block.kind in kinds and (bandwidth, degree) != (None, None):
            effects = kinds[block.kind].with_window(view, block, bandwidth, degree)
            new += [effect for effect in effects if effect is not block]
            gone += [] if effects else [block]
    if not new and not gone:
        return view
    model = enter(view.model.without(gone), view.data, new[::-1])
    return replace(view, model=step(model, view.data, set(model.blocks)).model)


def restricted(
    block: Block, bandwidth: tuple[float, ...] | None, degree: int | None
) -> list[Block]:
    """Return a block with only its priors of some window, or nothing if it has none."""
    priors = [
        prior
        for prior in block.priors
        if prior.window
        and bandwidth in (None, prior.window.bandwidth)
        and degree in (None, prior.window.degree)
    ]
    if len(priors) == len(block.priors):
        return [block]
    return [replace(block, priors=priors, optional=False)] if priors else []


def modes_for(view: View, term: Term, bandwidth: tuple[float, ...] | None) -> float:
    """Return the cosines beyond which a bandwidth leaves next to nothing."""
    spans = [np.ptp(view.inputs[j].coordinates[0]) for j in term]
    return float(max(np.divide(spans, bandwidth)) / 2) if bandwidth else 0.0


def probable_windows(
    model: JointModel, terms: Iterable[Term], smoothing: Smoothing
) -> dict[Term, Window]:
    """Return each term's window. Those with only lines, levels or weak pairs have a global one."""
    support = {u: {Window((GLOBAL,) * len(u), 1): 0.0} for u in terms}
    for block in model.blocks:
        weights = np.sum([p.priors[block].weights for p in model.predictors], axis=0)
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
