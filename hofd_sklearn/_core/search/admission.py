"""The rule of entry: a block stays while its evidence, given all others, exceeds its cost."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from ..model.backfitting import sweep
from ..model.basis import evaluate
from ..model.block import Block
from ..model.joint import JointModel
from ..model.levels import Levels
from .state import Proposal, State

#: The most coefficients that the search may give a model.
_MOST_SIZE = 3000


def admit(state: State, offers: Sequence[Proposal]) -> bool:
    """Try some proposals, the most promising first. Tell whether any was taken."""
    offers = sorted(filter(state.is_fresh, offers), key=lambda offer: -offer.gain)
    # Far weaker ones may be echoes of the first, so they wait until those have had their turn.
    leading = [offer for offer in offers if offer.gain >= 0.05 * offers[0].gain] or offers
    return bool(offers) and (_try(state, leading) or admit(state, offers[len(leading) :]))


def _try(state: State, offers: Sequence[Proposal]) -> bool:
    model, tried = state.model, dict[Hashable, Block | Levels]()
    room = _MOST_SIZE - sum(block.size for block in model.blocks)
    for offer in offers:
        if state.is_fresh(offer):
            state.tried[offer.key] = offer.gain
            for part in offer.build():
                if isinstance(part, Levels) or part.size <= room:
                    room -= part.size * isinstance(part, Block)
                    tried.setdefault(part.key if isinstance(part, Block) else part, part)
    blocks = [part for part in tried.values() if isinstance(part, Block)]
    # A trial on a large table would cost the same pass as an entry.
    unpaid = _unpaid_in_trial(state, blocks[::-1]) if blocks and not model.table else []
    if paid := [part for part in tried.values() if part not in unpaid]:
        add(state, paid)
    return bool(paid)


def add(state: State, effects: Sequence[Block | Levels]) -> None:
    """Sweep with some more effects, the first of them first, and drop what no longer pays."""
    model = state.model
    new = [part for part in effects if isinstance(part, Block)]
    wide = [part for part in effects if isinstance(part, Levels)]
    successors = {block.key: block for block in new}
    kept = [block for block in model.blocks if block.key not in successors]
    for block in model.blocks:
        for predictor in model.predictors if block.key in successors else []:
            predictor.hand_over(block, successors[block.key])
    model.set_blocks([*kept, *new[::-1]], [*model.levels, *wide] if wide else None)
    # The other blocks give way at once, and their priors are weighed again later.
    inputs = {j for block in new for basis in block.bases for j in basis.term}
    model.sweep(b for b in model.blocks if wide or _is_searched(b) or inputs.intersection(b.term))
    searched = filter(_is_searched, model.blocks)
    if unpaid := {block for block in searched if evidence(model, block) < block.cost}:
        model.set_blocks([block for block in model.blocks if block not in unpaid])
        model.sweep([])
    state.look()


def _is_searched(block: Block) -> bool:
    # Lines are shrunk but never dropped: which of several near twins acts is not certain.
    return block.cost > 0 and block.kind != "line"


def evidence(model: JointModel, block: Block) -> float:
    """Return the log Bayes factor for a block being in some output."""
    each = np.array([predictor.beliefs[block].evidence for predictor in model.predictors])
    return float(each[0] if len(each) == 1 else np.sum(np.logaddexp(each, 0.0) - np.log(2)))


def _unpaid_in_trial(state: State, blocks: Sequence[Block]) -> list[Block]:
    """Weigh blocks, the last first, on what the model leaves."""
    model, bases = state.model, [basis for block in blocks for basis in block.bases]
    lines = evaluate(bases, model.points, model.design.lines.dtype)
    for k, predictor in enumerate(model.predictors):
        sweep(blocks, model.unexplained(lines, k), predictor.beliefs, predictor.scale, set(blocks))
    # A finer curve has no cost of its own, but any input might have asked for one.
    price = np.log(len(state.inputs)) + 1
    unpaid = [
        block
        for block in blocks
        if evidence(model, block) < (block.cost or price)
        or all(p.beliefs[block].evidence < state.least_gain(p) for p in model.predictors)
    ]
    for predictor in model.predictors:
        predictor.beliefs = {b: own for b, own in predictor.beliefs.items() if b not in unpaid}
    return unpaid
