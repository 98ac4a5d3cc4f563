"""Proposals for the interactions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import combinations
from math import comb, prod

import numpy as np

from ..component import Axis
from ..effects import surfaces
from ..effects.curves import MOST_COEFFICIENTS
from ..effects.weak_pairs import weak_pairs
from ..model.block import Block
from ..model.input import Input
from ..model.levels import Levels
from ..model.predictor import Predictor
from ..spec import Array, Term, subsets
from .admission import evidence
from .pair_breaks import pair_breaks
from .scores import SCREENED_INPUTS
from .state import Proposal, State

#: The interactions tried in a round.
_TRIED = 5
#: The log odds against an interaction beside those of its rivals, and against the weak pairs.
_COST, _WEAK_COST = 2.5, 1.5
#: The strongest inputs whose weak pairs are tried, and the most levels that one may have.
_WEAK_INPUTS, _WEAK_LEVELS = 7, 15


def interaction_proposals(state: State, scores: dict[Term, float]) -> Iterator[Proposal]:
    """Yield the best-scoring interactions, and more detail for those that are in."""
    costs = {order: _entry_cost(state, order) for order in set(map(len, scores))}
    offers: list[Proposal] = []
    for term in sorted(scores, key=scores.__getitem__, reverse=True):
        cost, score = costs[len(term)], scores[term]
        # Where there is no trial, the score alone must be convincing.
        is_sure = score > 3 * cost
        if len(offers) == _TRIED or not (is_sure if state.model.table else score > cost):
            break
        offer = Proposal(score, term, partial(interaction, state, term, cost, wide=is_sure))
        if is_allowed(state, term) and state.is_fresh(offer):
            offers.append(offer)
    yield from offers
    # In a large table, a pair that matters pays on its own.
    is_whole = state.n_rows == state.model.rows.total
    if state.structure.interactions == "auto" and state.probe.screen and is_whole:
        # They come after every single pair, or they would take a true one's effect.
        yield from _weak_pairs(state, min([20.0, *(offer.gain for offer in offers)]))
    for block in state.model.blocks:
        for k in range(len(state.model.predictors)) if block.kind == "surface" else []:
            yield from _details(state, block, k)


def _weak_pairs(state: State, gain: float) -> Iterator[Proposal]:
    strengths = {
        j: strength
        for j, x in state.inputs.items()
        if not (x.scale.categorical and x.n_values > _WEAK_LEVELS)
        if (strength := state.strength(j)) > 0
    }
    strongest = sorted(sorted(strengths, key=strengths.__getitem__)[-_WEAK_INPUTS:])
    pairs = [pair for pair in combinations(strongest, 2) if is_allowed(state, pair)]
    present = [block for block in state.model.blocks if block.kind == "weak pairs"]
    count = 4 if any(evidence(state.model, block) > 10 for block in present) else 2
    if len(pairs) > 1:
        build = partial(weak_pairs, state.inputs, strengths, pairs, count, _WEAK_COST)
        yield Proposal(gain, ("weak pairs", count), build)


def _details(state: State, block: Block, k: int) -> Iterator[Proposal]:
    """Yield a finer surface and the breaks in it, if output k may need them."""
    predictor, term = state.model.predictors[k], block.term
    gain, strength = _last_modes_gain(block, predictor), predictor.beliefs[block].evidence
    if gain > max(4, state.least_gain(predictor)) and block.modes < surfaces.MODES[len(term)][1]:
        finer = partial(interaction, state, term, block.cost, block.modes + 4)
        yield Proposal(gain, (term, block.modes), finer)
    # A break shows only in a strong surface that bends in many ways, or whose input jumps.
    jumps = any(own.kind == "jump" for j in term for own in state.by_term.get((j,), []))
    is_rough = jumps or predictor.bends(block) > 8
    if len(term) == 2 and strength > 30 and is_rough and not state.model.table:
        scan = partial(pair_breaks, state, term, k, _entry_cost(state, 2) + np.log(100))
        yield Proposal(strength / 10, ("breaks", term, k), scan)


def _last_modes_gain(block: Block, predictor: Predictor) -> float:
    """Return the log likelihood ratio of a surface's finest functions, an odd and an even one."""
    basis = block.bases[0]
    table = predictor.coefficients[block].reshape([len(f) for f in basis.factors])
    last = [
        np.sum(table.take([-2, -1], axis=k) ** 2)
        for k, axis in enumerate(basis.axes)
        if not axis.categorical and block.modes < table.shape[k] < len(axis.nodes) - 2
    ]
    return float(max(last, default=0) * predictor.information / predictor.noise / 2)


def is_allowed(state: State, term: Term) -> bool:
    """Tell whether the user's exclusions leave a term."""
    return state.structure.exclude.isdisjoint(subsets(term))


def _entry_cost(state: State, order: int) -> float:
    """Return the log odds against an interaction: its rivals, shared among those already in."""
    present = sum(len(term) == order for term in state.by_term)
    rivals = comb(min(len(state.inputs), SCREENED_INPUTS[order]), order)
    return float(np.log(max(rivals - present, 1) / (1 + present)) + _COST)


def interaction(
    state: State,
    term: Term,
    cost: float,
    count: int | None = None,
    bandwidth: Sequence[float] | None = None,
    degrees: Sequence[int] = (1, 3),
    wide: bool = True,
) -> list[Block | Levels]:
    """Return an interaction's block, or its effects of many levels if that would be too large."""
    inputs = [state.inputs[j] for j in term]
    if min(x.scale.size for x in inputs) < 2:
        return []
    wanted = count or surfaces.MODES[len(term)][0]
    numbers = [x for x in inputs if not x.scale.categorical]
    cells = prod(x.n_values - 1 for x in inputs if x.scale.categorical)
    room = int((MOST_COEFFICIENTS / cells) ** (1 / max(len(numbers), 1))) - 2
    if room < (1 if numbers else -1):
        return list(_wide(inputs)) if wide else []
    count = max(min(wanted, room), 1)
    factors = []
    for k, x in enumerate(inputs):
        axis = _axis(state, x, len(term), count)
        shape = _shape(state, x, axis) if bandwidth is None else None
        factors.append(
            surfaces.factor(
                x, axis, state.kernel, count, shape, bandwidth and bandwidth[k : k + 1], degrees
            )
        )
    block = surfaces.surface(term, factors, cost, wanted, plain=bandwidth is None)
    return [block] if block.priors else []


def _axis(state: State, x: Input, order: int, count: int) -> Axis:
    """Return nodes that grow with the rows, so that interpolation errs less than sampling."""
    nodes = max(4 * count + 1, int(6 * state.n_rows**0.19) | 1) if order == 2 else 11
    return x.axis(nodes)


def _shape(state: State, x: Input, axis: Axis) -> Array | None:
    """Return the input's largest main effect, standardised, unless it has none."""
    term, mass = (x.position,), x.mass_on(axis)
    tables = [
        p.tables({term: (axis,)}, state.by_term.get(term, []))[term] for p in state.model.predictors
    ]
    variances = [mass @ (table - mass @ table) ** 2 for table in tables]
    k = int(np.argmax(variances))
    noise = state.model.predictors[k].noise / state.model.predictors[k].information
    return tables[k] / np.sqrt(variances[k]) if variances[k] > 20 * noise else None


def _wide(inputs: list[Input]) -> Iterator[Levels]:
    term = tuple(x.position for x in inputs)
    axes = tuple(x.axis(21 if len(inputs) == 2 else 11) for x in inputs)
    numeric = [k for k, x in enumerate(inputs) if not x.scale.categorical]
    for mode in range(4 if numeric else 1):
        function = np.ones([1] * len(term))
        for k in numeric:
            basis = inputs[k].features(4).on((axes[k],))
            if mode >= len(basis):
                return
            shape = [-1 if i == k else 1 for i in range(len(term))]
            function = function * basis.factors[0][mode].reshape(shape)
        yield Levels(term, axes, function)
