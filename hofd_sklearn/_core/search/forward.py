"""The search: blocks are proposed from the residual, and stay if the criterion pays for them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..effects import curves
from ..effects.curves import E
from ..model.block import Block
from ..model.levels import Levels, level_size
from ..spec import Array, Term
from .interactions import (
    entry_cost,
    finer_surfaces,
    interaction,
    is_allowed,
    make_screen,
    rescored,
    triple_scores,
)
from .mains import main_proposals
from .probe import Probe, ResidualSums
from .screening import Screen, pair_sums
from .state import State

#: The coefficients of the main terms that the model starts with, and the most that it may have.
_START_SIZE, _MOST_SIZE = 1500, 3000
#: Rounds of proposals, and the interactions tried in each.
_ROUNDS, _TRIED = 12, int(E("TI",5))


def search(state: State) -> None:
    """Give the model its main terms and the interactions asked for; then all else that pays."""
    model, asked = state.model, state.structure.interactions
    _start(state)
    if not isinstance(asked, str | int):
        _require(state, asked)
        admit(state, [part for term in asked for part in interaction(state, term, 0.0)])
    searches = isinstance(asked, str | int) and asked != 0 and state.structure.max_order > 1
    screen = make_screen(state, 2) if searches else None
    state.probe = Probe(list(state.inputs.values()), screen)
    features = state.probe.features(model.points)
    scores: dict[Term, float] = {}
    for _ in range(_ROUNDS):
        sums = [
            state.probe.sums(model.points, *line, features)
            for line in zip(*state.residuals, strict=True)
        ]
        scores = term_scores(state, sums, features, triples=True)
        if not admit(state, proposals(state, sums, scores, E("PB",0.5))):
            break
    if isinstance(asked, int):
        _keep_strongest(state, asked, scores)


def _require(state: State, terms: Sequence[Term]) -> None:
    """Have terms reported even if they get no block, as where an input is constant."""
    state.model.grids |= {u: tuple(state.inputs[j].axis(2) for j in u) for u in terms}


def _start(state: State) -> None:
    """Fit the main terms, strongest first. In a very wide table the weakest must be proposed."""
    model = state.model
    weight, residual = model.residuals()

    def promise(j: int) -> float:
        x = state.inputs[j]
        axis = x.axis(5)
        mass = model.points.spread((j,), (axis,), weight[0]) + 1e-9
        sums = [model.points.spread((j,), (axis,), line) for line in weight * residual]
        return float((np.square(sums) / mass).sum() - axis.size * len(sums))

    found: list[Block | Levels] = []
    size, order = 0, sorted(state.inputs, key=promise, reverse=True)
    for rank, j in enumerate(order):
        own = curves.plain_effects(state.inputs[j]) if size < _START_SIZE else []
        if size + len(order) - rank < _START_SIZE and (block := curves.curve(state.inputs[j], state.kernel)):
            own.append(block)
            state.modes[j,] = curves.MODES
        size += sum(part.size for part in own if isinstance(part, Block))
        found += own
    blocks = [part for part in found if isinstance(part, Block)]
    blocks.sort(key=lambda block: block.key[0] == "curve")
    model.set_blocks(blocks, [*model.levels, *(p for p in found if isinstance(p, Levels))])
    for _ in range(2 if model.family.is_linear else 4):
        model.sweep()
    state.look()


def term_scores(
    state: State, sums: Sequence[ResidualSums], features: Array, triples: bool
) -> dict[Term, float]:
    """Score the interactions that are not in the model, each on the output that needs it most."""
    scores: dict[Term, float] = {}
    screen, taken = state.probe.screen, {e.term for e in state.model.levels} | set(state.by_term)
    for k, predictor in enumerate(state.model.predictors if screen else []):
        weight = state.residuals[0][k]
        variance = pair_sums(features**2, weight * (predictor.noise * predictor.information / weight.sum()))
        found = screen.scores(sums[k].products, variance)
        if triples:
            found |= rescored(state, k, features, found)
        if triples and state.structure.max_order > 2:
            found |= triple_scores(state, k)
        floor = state.least_gain(predictor)
        for term, score in found.items():
            scores[term] = max(score if score > floor else min(score, 0), scores.get(term, -np.inf))
    return {u: score for u, score in scores.items() if u not in taken}


def proposals(
    state: State, sums: Sequence[ResidualSums], scores: dict[Term, float], caution: float
) -> list[Block | Levels]:
    """Return what is worth a trial, the most promising first.

    An interaction's score must reach ``caution`` times its cost.
    """
    found: dict[tuple, tuple[float, Block]] = {}
    for predictor, own in zip(state.model.predictors, sums, strict=True):
        offers = [o for j in state.probe.axes for o in main_proposals(state, j, predictor, own)]
        for gain, block in [*offers, *finer_surfaces(state, predictor)]:
            if gain == np.inf or _is_fresh(state, block.key, gain):
                found[block.key] = gain, block
    tried: list[Block | Levels] = []
    n_tried = 0
    for term in sorted(scores, key=scores.__getitem__, reverse=True):
        cost, key = entry_cost(state, len(term)), ("surface", term)
        if n_tried == _TRIED or scores[term] <= caution * cost:
            break
        if is_allowed(state, term) and _is_fresh(state, key, scores[term]):
            n_tried += 1
            parts = interaction(state, term, cost)
            if parts and isinstance(parts[0], Block):
                found[key] = scores[term], parts[0]
            elif scores[term] > 2 * cost:
                tried += parts
    return [block for _, block in sorted(found.values(), key=lambda pair: -pair[0])] + tried


def _is_fresh(state: State, key: tuple, gain: float) -> bool:
    """Note a proposal, and tell whether it is new, or much better than when it was last tried."""
    if key in state.refused and gain < 2 * state.refused[key] + 2:
        return False
    state.refused[key] = gain
    return True


def admit(state: State, tried: Sequence[Block | Levels]) -> bool:
    """Fit with some more effects, and drop the blocks that do not pay. Tell if any stayed."""
    model = state.model
    room = _MOST_SIZE - np.cumsum([sum(b.size for b in model.blocks), *(t.size * isinstance(t, Block) for t in tried)])
    new = [t for t, left in zip(tried, room[1:], strict=True) if isinstance(t, Block) and (left >= 0 or t.cost <= 0)]
    wide = [part for part in tried if isinstance(part, Levels)]
    if not new and not wide:
        return False
    keys = {block.key for block in new}
    blocks = [*new, *(block for block in model.blocks if block.key not in keys)]
    model.set_blocks(blocks, [*model.levels, *wide] if wide else None)
    model.sweep(len(new))
    # The entry is judged before the others make room, or the loser of a tie would look idle.
    stayed = _drop_unpaid(state, new) or bool(wide)
    if stayed:
        model.sweep()
        if not _drop_unpaid(state, model.blocks) and 0:
            pass
    if any(b not in model.blocks for p in model.predictors for b in p.coefficients):
        model.sweep(0)
    state.look()
    return stayed


def _drop_unpaid(state: State, blocks: Sequence[Block]) -> bool:
    """Drop those of the blocks that do not pay for their search. Tell if any is left."""
    unpaid = {b for b in blocks if b.cost > 0 and b.key[0] not in ("line","curve") and evidence(state, b) < b.cost + E("DM",0)}
    if unpaid:
        state.model.set_blocks([block for block in state.model.blocks if block not in unpaid])
    return len(unpaid) < len(blocks)


def evidence(state: State, block: Block) -> float:
    """Return the log Bayes factor for a block being in some output."""
    each = np.array([predictor.beliefs[block].evidence for predictor in state.model.predictors])
    return float(each[0] if len(each) == 1 else np.sum(np.logaddexp(each, 0.0) - np.log(2)))


def _keep_strongest(state: State, count: int, scores: dict[Term, float]) -> None:
    """Leave exactly ``count`` interactions: those that paid, then the best of the others."""
    model = state.model
    paid = {e.term: np.inf for e in model.levels if len(e.term) > 1}
    paid |= {b.term: evidence(state, b) for b in model.blocks if b.key[0] == "surface"}
    ranked = sorted(paid, key=paid.__getitem__, reverse=True)
    ranked += sorted(scores.keys() - paid, key=scores.__getitem__, reverse=True)
    kept = [term for term in ranked if is_allowed(state, term)][:count]
    model.set_blocks(
        [block for block in model.blocks if len(block.term) == 1 or block.term in kept],
        [effect for effect in model.levels if len(effect.term) < 2 or effect.term in kept],
    )
    model.sweep(0)
    _require(state, kept)
    admit(state, [part for u in kept if u not in paid for part in interaction(state, u, 0.0)])
    state.structure = state.structure.__class__(state.structure.max_order, kept, state.structure.exclude, state.structure.blocks)
