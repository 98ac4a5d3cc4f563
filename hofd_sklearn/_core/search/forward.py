"""The search: blocks are proposed from the residual, and stay if the criterion pays for them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from ..effects import curves
from ..model.block import Block
from ..spec import Term
from .admission import add, admit, evidence
from .interactions import interaction, interaction_proposals, is_allowed
from .mains import curve_gain, main_proposals, margin
from .probe import Probe, ResidualSums
from .scores import make_screen, term_scores
from .state import State

#: The coefficients that lines and levels may start with, and the inputs that start with a curve.
_START_SIZE, _START_CURVES = 1500, 20
_ROUNDS = 12


def search(state: State) -> None:
    """Give the model its main terms and the interactions asked for; then all else that pays."""
    model, asked = state.model, state.structure.interactions
    _start(state)
    if not isinstance(asked, str | int):
        _require(state, asked)
    elif asked != 0 and state.structure.max_order > 1:
        state.probe.screen = make_screen(state, 2)
    state.features = state.probe.features(model.points)
    for _ in range(_ROUNDS):
        if not search_once(state, _residual_sums(state)):
            break
    if isinstance(asked, int):
        _keep_strongest(state, asked, term_scores(state, _residual_sums(state)))


def search_once(state: State, sums: Sequence[ResidualSums]) -> bool:
    """Try what each output's residual calls for. Tell whether the model changed."""
    state.look()
    scores = term_scores(state, sums)
    return admit(state, [*main_proposals(state, sums), *interaction_proposals(state, scores)])


def anticipate(state: State) -> None:
    """Get ready for a large table: a cheaper screen, and more cosines for curves that use most."""
    model = state.model
    if state.probe.screen:
        state.probe.screen = make_screen(state, 2, most=2)
        state.features = state.probe.features(model.points)
    busy = [
        block
        for block in model.blocks
        if block.kind == "curve" and block.modes < curves.MOST_MODES // 2
        if max(p.bends(block) for p in model.predictors) > 0.7 * block.modes
    ]
    finer = [curves.curve(state.inputs[b.term[0]], state.kernel, 2 * b.modes) for b in busy]
    if finer:
        add(state, [block for blocks in finer for block in blocks])


def _start(state: State) -> None:
    """Fit lines and levels, then curves. In a wide table, the weakest wait to be proposed."""
    model, size, found = state.model, 0, []
    weight, residual = model.residuals()

    def promise(j: int) -> float:
        axis = state.inputs[j].axis(5)
        mass = model.points.spread((j,), (axis,), weight[0]) + 1e-9
        sums = [model.points.spread((j,), (axis,), line) for line in weight * residual]
        return float((np.square(sums) / mass).sum() - axis.size * len(sums))

    order = sorted(state.inputs, key=promise, reverse=True)
    for j in order:
        own = curves.plain_effects(state.inputs[j]) if size < _START_SIZE else []
        size += sum(part.size for part in own if isinstance(part, Block))
        found += own
    add(state, found)
    state.probe = Probe(list(state.inputs.values()))
    state.features = state.probe.features(model.points)
    bending = [
        j for j in order if not state.inputs[j].scale.categorical and state.inputs[j].n_values > 2
    ]
    if len(bending) > _START_CURVES:
        outputs = list(zip(model.predictors, _residual_sums(state), strict=True))
        gains = {
            j: max(curve_gain(state.inputs[j], margin(state, j, *own), 0) for own in outputs)
            for j in bending
        }
        bending = sorted(bending, key=gains.__getitem__, reverse=True)[:_START_CURVES]
    blocks = [block for j in bending for block in curves.curve(state.inputs[j], state.kernel)]
    # All start free and the weakest yields first, or the first of two near twins would take all.
    for predictor, block in product(model.predictors, blocks):
        predictor.presume(block, 0.2)
    add(state, blocks[::-1])
    for _ in range(0 if model.family.is_linear else 2):
        model.sweep()
    state.look()


def _residual_sums(state: State) -> list[ResidualSums]:
    lines = zip(*state.residuals, strict=True)
    return [state.probe.sums(state.model.points, *line, state.features) for line in lines]


def _require(state: State, terms: Sequence[Term]) -> None:
    """Fit these terms, and report them even if they get no block, as where an input is constant."""
    model = state.model
    model.grids |= {u: tuple(state.inputs[j].axis(2) for j in u) for u in terms}
    present = {*state.by_term, *(effect.term for effect in model.levels)}
    add(state, [part for u in terms if u not in present for part in interaction(state, u, 0.0)])


def _keep_strongest(state: State, count: int, scores: dict[Term, float]) -> None:
    """Leave exactly ``count`` interactions: those that paid, then the best of the others."""
    model = state.model
    paid = {e.term: np.inf for e in model.levels if len(e.term) > 1}
    paid |= {b.term: evidence(model, b) for b in model.blocks if b.kind == "surface"}
    ranked = sorted(paid, key=paid.__getitem__, reverse=True)
    ranked += sorted(scores.keys() - paid, key=scores.__getitem__, reverse=True)
    kept = [term for term in ranked if is_allowed(state, term)][:count]
    model.set_blocks(
        [block for block in model.blocks if len(block.term) == 1 or block.term in kept],
        [effect for effect in model.levels if len(effect.term) < 2 or effect.term in kept],
    )
    _require(state, kept)
    state.probe.screen = None
    state.structure = replace(state.structure, interactions=kept)
