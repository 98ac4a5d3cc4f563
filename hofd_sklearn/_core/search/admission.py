"""The rule of entry: a block stays while its evidence, given all others, exceeds its cost."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..data.base import Data
from ..model.block import Block
from ..model.criterion import Estimate
from ..model.joint import Effect, JointModel
from ..results import Trial
from ..solver.backfit import SLOW, corrected, disturbed, step_towards
from ..solver.descent import Step
from ..solver.solve import Visits, solved, swept
from .kind import Proposal
from .view import View

#: The most coefficients, and effects of many levels, that the search may give a model.
MOST_SIZE, MOST_WIDE = 3000, 48
#: Proposals with less than this share of the best gain may be its echoes, and wait their turn.
#: Along one input, echoes are louder.
_ECHO, _ECHO_ALONG = 0.05, 1 / 3
#: An interaction with this much evidence is judged again before it is turned down.
_NEAR_MISS = 0.5
#: A block of this size costs so little to judge that it must earn its place after every entry.
_SMALL = 40
#: The solves in which new effects of many levels find their sizes, before anything is judged.
_SETTLING = 3
#: A cap on the search is reported if it held back about this share of an output's variance.
_MATERIAL = 0.005


def admit(view: View, proposals: Iterable[Proposal]) -> tuple[JointModel, float]:
    """Try some proposals, the best first. Return the model, and the best gain if any entered."""
    waiting = sorted(filter(view.is_new, proposals), key=lambda proposal: -proposal.gain)
    model = view.model
    while waiting:
        best = waiting[0].gain
        now, waiting = _without_echoes(waiting)
        model, effects = _built(replace(view, model=model), now)
        model, entered = _tried(replace(view, model=model), effects)
        if entered:
            return model, best
    return model, 0.0


def enter(model: JointModel, data: Data, effects: Sequence[Effect]) -> JointModel:
    """Return the model with some more effects, which need no trial."""
    start = data.expand(model.with_effects(effects))
    return _entered(start, start, data, effects)


def rejudged(model: JointModel, data: Data) -> JointModel:
    """Judge every block and all its priors again, as another likelihood calls for."""
    start = data.expand(model.reopened([set(model.blocks)] * len(model.predictors)))
    return corrected(start, _pruned(start, start, data, set(model.blocks)), data, set())


def is_material(model: JointModel, gain: float) -> bool:
    """Tell whether a gain stands for a share of the variance that a user would notice."""
    return share_of(model, gain) > _MATERIAL


def share_of(model: JointModel, gain: float) -> float:
    """Return the share of an output's variance that a log likelihood ratio stands for."""
    return 2 * gain * min(predictor.resolution for predictor in model.predictors)


def trials(model: JointModel, blocks: Iterable[Block], kept: bool) -> list[Trial]:
    """Describe how some blocks fared, with an entry for each of their terms."""
    hyper = model.predictors[0].solution.hyper
    return [
        Trial(basis.term, block.kind, model.evidence(block), float(hyper.cost(block)), kept)
        for block in blocks
        for basis in block.bases
    ]


def _without_echoes(ranked: Sequence[Proposal]) -> tuple[list[Proposal], list[Proposal]]:
    """Return the proposals to try now, and those that wait."""
    along = {p.along: p.gain for p in reversed(ranked) if p.along is not None}
    now, later = [ranked[0]], list[Proposal]()
    for proposal in ranked[1:]:
        rival = along[proposal.along] if proposal.along is not None else -np.inf
        is_echo = proposal.gain < max(_ECHO * ranked[0].gain, _ECHO_ALONG * rival)
        (later if is_echo else now).append(proposal)
    return now, later


def _built(view: View, proposals: Sequence[Proposal]) -> tuple[JointModel, list[Effect]]:
    """Return the model with the proposals on its record, and the effects that there is room for."""
    record, effects = view.model.record, dict[Hashable, Effect]()
    gains, room = {}, MOST_SIZE - sum(block.size for block in view.model.blocks)
    wide_room = MOST_WIDE - len(view.model.levels)
    for proposal in proposals:
        if proposal.key in gains:
            continue
        gains[proposal.key] = proposal.gain
        for effect in proposal.build():
            if not isinstance(effect, Block) and wide_room > 0:
                effects[effect], wide_room = effect, wide_room - 1
            elif isinstance(effect, Block) and effect.size <= room:
                room -= effect.size
                effects.setdefault(effect.key, effect)
            elif is_material(view.model, proposal.gain):
                record = replace(record, cap="size")
    record = replace(record, gains={**record.gains, **gains})
    return replace(view.model, record=record), list(effects.values())


def _tried(view: View, effects: Sequence[Effect]) -> tuple[JointModel, bool]:
    """Judge new blocks on what the model leaves, and let in those that pay."""
    if not effects:
        return view.model, False
    blocks = [effect for effect in effects if isinstance(effect, Block)]
    start = view.data.expand(view.model.with_effects(effects))
    judged = swept(start, view.data, set(blocks))
    failed = [block for block in blocks if not _pays(view, judged, block)]
    entries = {block: _rejections(view, judged, block) for block in failed}
    new_terms = (
        b for b in failed if b.optional and len(b.term) > 1 and b.term not in view.model.terms
    )
    near = [block for block in new_terms if judged.evidence(block) > _NEAR_MISS]
    candidate = judged.without(failed)
    if near:
        again = _with_way_given(judged.without(set(failed) - set(near)), near, view.data)
        if saved := {block for block in near if _pays(view, again, block)}:
            failed = [block for block in failed if block not in saved]
            candidate = again.without(failed)
    candidate = _with_rejected(candidate, [entry for block in failed for entry in entries[block]])
    if passed := [effect for effect in effects if effect not in failed]:
        return _entered(start, candidate, view.data, passed), True
    return replace(view.model, record=candidate.record), False


def _entry_cost(view: View, block: Block) -> float:
    # A finer block has no cost of its own, but any input might have asked for one.
    return block.cost if block.optional else float(np.log(len(view.inputs)) + 1)


def _pays(view: View, model: JointModel, block: Block) -> bool:
    is_large = any(p.priors[block].evidence >= view.least_gain(p) for p in model.predictors)
    return is_large and model.evidence(block) >= _entry_cost(view, block)


def _rejections(view: View, model: JointModel, block: Block) -> list[Trial]:
    return [replace(t, cost=_entry_cost(view, block)) for t in trials(model, [block], kept=False)]


def _with_way_given(model: JointModel, blocks: Sequence[Block], data: Data) -> JointModel:
    """Judge some blocks again, after the others have been judged as if these were there.

    Among nearly tied inputs, large main effects that cancel can stand in for a pair.
    """
    predictors = tuple(
        replace(p, priors={**p.priors, **{block: p.priors[block].widened() for block in blocks}})
        for p in model.predictors
    )
    widened = solved(replace(model, predictors=predictors), data, set())
    moved = set().union(*disturbed(model, widened, SLOW))
    if rivals := {block for block in moved if len(block.term) == 1}:
        return swept(swept(widened, data, rivals), data, set(blocks))
    return model


def _entered(
    start: JointModel, candidate: JointModel, data: Data, effects: Sequence[Effect]
) -> JointModel:
    """Let new effects take their predecessors' places."""
    new = [effect for effect in effects if isinstance(effect, Block)]
    candidate = _with_successors(candidate, new)
    visit: Visits = set(candidate.blocks)
    if len(new) == len(effects) and all(block in candidate.predictors[0].priors for block in new):
        # The other blocks give way at once. Only those that moved far need another prior yet.
        moved = disturbed(start, solved(candidate, data, set()))
        small = {block for block in candidate.blocks if block.optional and block.size <= _SMALL}
        visit = [small.union(new, own) for own in moved]
    return corrected(start, _pruned(start, candidate, data, visit), data, set(new))


def _pruned(start: JointModel, candidate: JointModel, data: Data, visit: Visits) -> Step:
    """Estimate some blocks' priors, drop what no longer pays, and step towards the new fit."""
    candidate = swept(candidate, data, visit)
    if any(e not in p.sizes for p in candidate.predictors for e in candidate.levels):
        for _ in range(_SETTLING):
            candidate = solved(candidate, data, set())
        candidate = swept(candidate, data, visit)
    failed = [b for b in candidate.blocks if b.optional and candidate.evidence(b) < b.cost]
    candidate = _with_rejected(candidate, trials(candidate, failed, kept=False)).without(failed)
    return step_towards(start, solved(candidate, data, set()), data)


def _with_successors(model: JointModel, new: Sequence[Block]) -> JointModel:
    """Drop the blocks that new ones succeed. Each successor starts at its predecessor's size."""
    successors = {block.key: block for block in new}
    old = [block for block in model.blocks if successors.get(block.key, block) is not block]
    predictors = []
    for predictor in model.predictors:
        sizes = {block: block.starting_size for block in new if block.starting_size}
        sizes |= {successors[b.key]: float(np.linalg.norm(predictor.priors[b].root)) for b in old}
        guesses = {block: Estimate.guess(block, size) for block, size in sizes.items()}
        predictors.append(replace(predictor, priors={**predictor.priors, **guesses}))
    return replace(model, predictors=tuple(predictors)).without(old)


def _with_rejected(model: JointModel, entries: Sequence[Trial]) -> JointModel:
    return replace(model, record=replace(model.record, rejected=(*model.record.rejected, *entries)))
