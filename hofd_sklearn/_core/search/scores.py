"""Scores that rank the interactions which the model lacks."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from ..model.basis import Basis
from ..model.block import Block, places_of
from ..model.factor import inverse_factor
from ..model.input import Input
from ..solver.solve import left_for
from ..spec import Array, Term
from .screening import Screen, likelihood_gain, pair_sums
from .view import View

#: The features screened in all, and by a term's order the strongest inputs that take part.
_FEATURES, SCREENED_INPUTS = 400, {2: 256, 3: 24}
#: By a term's order, the most levels of a category that is screened.
_LEVELS = {2: 300, 3: 20}
#: The pairs that are scored a second time.
_RESCORED = 10

#: From a view, the log likelihood ratios of some terms for each predictor in turn.
Scorer = Callable[[View], Iterator[dict[Term, float]]]


def pair_screen(view: View, features: int) -> Screen | None:
    """Return the screen for pairs, if any are to be found. A date's terms always have some."""
    if view.seeks_terms or view.problem.calendar.hidden:
        return _screen(view, 2, features, view.inputs.values())
    lacking = [[view.inputs[j] for j in u] for u in view.listed if u not in view.model.terms]
    numbers = {x: None for own in lacking if all(x.can_bend for x in own) for x in own}
    return _screen(view, 2, features, numbers)


def is_screened(x: Input, order: int) -> bool:
    """Tell whether an input has few enough levels for the screen of terms of some order."""
    return not x.scale.categorical or x.n_values <= _LEVELS.get(order, np.inf)


def best_scores(view: View, scorers: Sequence[Scorer]) -> dict[Term, float]:
    """Score the interactions that are not in the model, each on the output that needs it most."""
    scores: dict[Term, float] = {}
    for scorer in scorers if view.scan.screen else []:
        for predictor, found in zip(view.model.predictors, scorer(view), strict=False):
            floor = view.least_gain(predictor)
            for term, score in found.items():
                score = score if score > floor else min(score, 0)
                scores[term] = max(score, scores.get(term, -np.inf))
    return {u: score for u, score in scores.items() if u not in view.model.terms}


def screened_pairs(view: View) -> Iterator[dict[Term, float]]:
    """Score all pairs at once."""
    screen = view.scan.screen
    assert screen is not None
    for predictor, weight, sums in zip(
        view.model.predictors, view.working.weight, view.sums, strict=True
    ):
        squares = screen.mean_squares(view.problem.sample, weight)
        yield screen.scores(sums.products, predictor.dispersion * predictor.information * squares)


def masked_pairs(view: View) -> Iterator[dict[Term, float]]:
    """Score the likeliest pairs of numbers again, on what the model cannot follow of them.

    Under strong dependence the main terms imitate most of a product. The little that is left
    gives a low score on the screen, however clear it is.
    """
    model = view.model
    likely = {pair: None for k in range(len(model.predictors)) for pair in _likely_masked(view, k)}
    blocks = [_first_products(view, pair) for pair in likely if pair not in model.by_term]
    grams = left_for(model, view.data, blocks) if blocks else ()
    for predictor, gram in zip(model.predictors, grams, strict=False):
        scores = {}
        for block, own in places_of(blocks).items():
            ridge = np.eye(block.size) * (1 + 1e-4 * predictor.information)
            z = inverse_factor(gram[own, own] + ridge) @ gram[own, -1]
            statistic = np.cumsum(z**2) / predictor.dispersion
            scores[block.term] = float(likelihood_gain(statistic, np.arange(len(z)) + 1).max())
        yield scores


def screened_triples(view: View) -> Iterator[dict[Term, float]]:
    """Score triples as pairs, after multiplying the residual by a feature of the third input."""
    has_triples = view.problem.structure.max_order > 2
    screen = _screen(view, 3, 2, view.inputs.values()) if has_triples else None
    if screen is None:
        return
    features, (weights, residuals, _) = screen.at(view.problem.sample), view.working
    for predictor, weight, residual in zip(view.model.predictors, weights, residuals, strict=True):
        scores = dict[Term, float]()
        for j, place in screen.places.items():
            for third in features[place][:2]:
                products = pair_sums(features, weight * residual * third)
                variance = pair_sums(features**2, predictor.dispersion * weight * third**2)
                for pair, score in screen.scores(products, variance).items():
                    if j not in pair:
                        term = tuple(sorted((j, *pair)))
                        scores[term] = max(score, scores.get(term, -np.inf))
        yield scores


def _screen(view: View, order: int, most: int, inputs: Iterable[Input]) -> Screen | None:
    """Return the screen of the strongest inputs, if there are enough for a term of this order."""
    usable = [x for x in inputs if x.scale.size > 1 and is_screened(x, order)]
    usable = [x for x in usable if view.problem.calendar.is_screened(x.position)]
    usable = sorted(usable, key=lambda x: -view.strength(x.position))[: SCREENED_INPUTS[order]]
    widths = np.cumsum([x.n_values if x.scale.categorical else 2 for x in usable])
    usable = usable[: max(int(np.searchsorted(widths, 3 * _FEATURES)), order)]
    if len(usable) < order:
        return None
    return Screen(usable, int(np.clip(_FEATURES // len(usable), min(2, most), most)))


def _likely_masked(view: View, k: int) -> list[Term]:
    screen, sample, weight = view.scan.screen, view.problem.sample, view.working.weight[k]
    assert screen is not None
    numbers = sorted(j for j in screen.places if not view.inputs[j].scale.categorical)
    lines = np.array([screen.places[j].start for j in numbers], dtype=np.intp)
    correlation = pair_sums(sample.evaluated(screen)[lines], weight / weight.sum())
    squared, cells = np.minimum(correlation**2, 0.98), np.ix_(lines, lines)
    # This much of a product of two Gaussians is not additive.
    left = ((1 - squared) / (1 + squared)) ** 2
    variance = screen.mean_squares(sample, weight)[cells] + 1e-300
    rank: Array = np.triu(view.sums[k].products[cells] ** 2 / variance / left, 1)
    best = np.unravel_index(np.argsort(-rank, axis=None)[:_RESCORED], rank.shape)
    return [(numbers[a], numbers[b]) for a, b in zip(*best, strict=True) if a < b]


def _first_products(view: View, pair: Term) -> Block:
    screen = view.scan.screen
    assert screen is not None
    bases = [screen.bases[screen.positions.index(j)] for j in pair]
    axes = tuple(basis.axes[0] for basis in bases)
    factors = tuple(basis.factors[0][:2] for basis in bases)
    return Block(("products", pair), [Basis(pair, axes, factors)], [])
