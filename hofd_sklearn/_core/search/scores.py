"""Scores that rank the interactions which the model lacks."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..model.basis import evaluate
from ..model.block import slices
from ..spec import Array, Term
from .probe import ResidualSums
from .screening import Screen, likelihood_gain, pair_sums
from .state import State

#: The features screened in all, and by a term's order the strongest inputs that take part.
_FEATURES, SCREENED_INPUTS = 400, {2: 256, 3: 24}
#: By a term's order, the most levels of a category that is screened unasked.
_LEVELS = {2: 300, 3: 20}
#: The pairs that are scored a second time.
_RESCORED = 10


def make_screen(state: State, order: int, most: int = 4) -> Screen | None:
    """Return the screen of the strongest inputs, if there are enough for a term of this order."""
    levels = _LEVELS[order] if state.structure.interactions == "auto" or order > 2 else np.inf
    usable = [
        x
        for x in state.inputs.values()
        if x.scale.size > 1 and not (x.scale.categorical and x.n_values > levels)
    ]
    usable = sorted(usable, key=lambda x: -state.strength(x.position))[: SCREENED_INPUTS[order]]
    widths = np.cumsum([x.n_values if x.scale.categorical else 2 for x in usable])
    usable = usable[: max(int(np.searchsorted(widths, 3 * _FEATURES)), order)]
    if len(usable) < order:
        return None
    return Screen(usable, int(np.clip(_FEATURES // len(usable), min(2, most), most)))


def term_scores(state: State, sums: Sequence[ResidualSums]) -> dict[Term, float]:
    """Score the interactions that are not in the model, each on the output that needs it most."""
    model, screen, scores = state.model, state.probe.screen, dict[Term, float]()
    if screen is None:
        return {}
    for k, predictor in enumerate(model.predictors):
        weight = state.residuals[0][k] / state.residuals[0][k].sum()
        if screen.squares is None or not model.family.is_linear:
            screen.squares = pair_sums(state.features**2, weight)
        noise = predictor.noise * predictor.information
        found = screen.scores(sums[k].products, noise * screen.squares)
        if not model.table:
            found |= _rescored(state, screen, k, sums[k].products, found)
            found |= _triple_scores(state, k) if state.structure.max_order > 2 else {}
        floor = state.least_gain(predictor)
        for term, score in found.items():
            scores[term] = max(score if score > floor else min(score, 0), scores.get(term, -np.inf))
    taken = {*state.by_term, *(effect.term for effect in model.levels)}
    return {u: score for u, score in scores.items() if u not in taken}


def _rescored(
    state: State, screen: Screen, k: int, products: Array, scores: dict[Term, float]
) -> dict[Term, float]:
    """Score the likeliest pairs of numbers again, on what the model cannot follow of them.

    Under strong dependence the main terms imitate most of a product. The little that is left
    gives a low score on the screen, however clear it is.
    """
    numbers = sorted(j for j in screen.places if not state.inputs[j].scale.categorical)
    firsts = np.array([screen.places[j].start for j in numbers], dtype=np.intp)
    weight, lines = state.residuals[0][k], np.ix_(firsts, firsts)
    squared = np.minimum(pair_sums(state.features[firsts], weight / weight.sum()) ** 2, 0.98)
    # This much of a product of two Gaussians is not additive.
    left = ((1 - squared) / (1 + squared)) ** 2
    hope = np.triu(products[lines] ** 2 / (np.asarray(screen.squares)[lines] + 1e-300) / left, 1)
    best = zip(*np.unravel_index(np.argsort(-hope, axis=None)[:_RESCORED], hope.shape), strict=True)
    pairs: list[Term] = [(numbers[a], numbers[b]) for a, b in best if a < b]
    if not (pairs := [pair for pair in pairs if pair not in state.by_term]):
        return {}
    factors = ([state.features[screen.places[j]][:2] for j in pair] for pair in pairs)
    parts = [(a[:, None] * b).reshape(-1, len(weight)) for a, b in factors]
    gram, better = (
        state.model.unexplained(np.concatenate(parts, dtype=state.model.design.lines.dtype), k),
        {},
    )
    for pair, own in zip(pairs, slices([len(part) for part in parts]), strict=True):
        ridge = np.eye(own.stop - own.start) * (1 + 1e-4 * weight.sum())
        z = np.linalg.solve(np.linalg.cholesky(gram[own, own] + ridge), gram[own, -1])
        statistic = np.cumsum(z**2) / state.model.predictors[k].noise
        better[pair] = max(scores[pair], likelihood_gain(statistic, np.arange(len(z)) + 1).max())
    return better


def _triple_scores(state: State, k: int) -> dict[Term, float]:
    """Score triples as pairs, after multiplying the residual by a feature of the third input."""
    screen = make_screen(state, 3, most=2)
    if screen is None:
        return {}
    features, scores = evaluate(screen.bases, state.model.points, np.float32), dict[Term, float]()
    weight, residual = (part[k] for part in state.residuals)
    noise = state.model.predictors[k].noise
    for j, place in screen.places.items():
        for third in features[place][:2]:
            products = pair_sums(features, weight * residual * third)
            variance = pair_sums(features**2, noise * weight * third**2)
            for pair, score in screen.scores(products, variance).items():
                if j not in pair:
                    term = tuple(sorted((j, *pair)))
                    scores[term] = max(score, scores.get(term, -np.inf))
    return scores
