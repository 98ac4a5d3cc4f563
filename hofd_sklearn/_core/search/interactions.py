"""Proposals for the interactions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations
from math import comb, prod

import numpy as np

from ..effects import surfaces
from ..effects.curves import MOST_COEFFICIENTS, E
from ..model.block import Block
from ..model.input import Input
from ..model.levels import Levels
from ..model.predictor import Predictor
from ..spec import Array, Term, subsets
from .screening import Screen, likelihood_gain, pair_sums
from .state import State

#: The features screened in all, and by a term's order the strongest inputs that take part.
_FEATURES, _INPUTS = 400, {2: 256, 3: 24}
#: By a term's order, the most levels of a category that is screened unasked.
_LEVELS = {2: 300, 3: 20}


def make_screen(state: State, order: int, most: int = 7) -> Screen | None:
    """Return the screen of the strongest inputs, if there are enough for a term of this order."""
    levels = _LEVELS[order] if state.structure.interactions == "auto" or order > 2 else 1000
    usable = [
        x
        for x in state.inputs.values()
        if x.scale.size > 1 and not (x.scale.categorical and x.n_values > levels)
    ]
    usable = sorted(usable, key=lambda x: -state.strength(x.position))[: _INPUTS[order]]
    widths = np.cumsum([x.n_values if x.scale.categorical else 2 for x in usable])
    usable = usable[: max(np.searchsorted(widths, 3 * _FEATURES), order)]
    if len(usable) < order:
        return None
    return Screen(usable, int(np.clip(_FEATURES // len(usable), min(2, most), most)))


def triple_scores(state: State, k: int) -> dict[Term, float]:
    """Score triples as pairs, after multiplying the residual by a feature of the third input."""
    screen = make_screen(state, 3, most=2)
    if screen is None:
        return {}
    features, scores = screen.features(state.model.points), {}
    weight, residual = (part[k] for part in state.residuals)
    noise = state.model.predictors[k].noise
    for j, basis in zip(screen.positions, screen.bases, strict=True):
        for third in basis.at(state.model.points)[:2]:
            products = pair_sums(features, weight * residual * third)
            variance = pair_sums(features**2, noise * weight * third**2)
            for pair, score in screen.scores(products, variance).items():
                if j not in pair:
                    term = tuple(sorted((j, *pair)))
                    scores[term] = max(score, scores.get(term, -np.inf))
    return scores


def rescored(state: State, k: int, features: Array, scores: dict[Term, float]) -> dict[Term, float]:
    """Score the likeliest pairs of numbers again, on what the model cannot follow of them.

    Under strong dependence the main terms imitate most of a product. The little that is left
    gives a low score on the screen, however clear it is.
    """
    model, predictor, places = state.model, state.model.predictors[k], state.probe.screen.places
    weight, residual = (part[k] for part in state.residuals)
    numbers = [j for j in places if not state.inputs[j].scale.categorical]
    lines = features[[places[j].start for j in numbers]]
    squared = (pair_sums(lines, weight) / weight.sum()) ** 2
    spreads = np.sqrt(squared.diagonal())
    squared = np.minimum(squared / np.outer(spreads, spreads), 0.98)
    # This much of a product of two Gaussians is not additive.
    left = ((1 - squared) / (1 + squared)) ** 2
    hope = pair_sums(lines, weight * residual) ** 2 / (pair_sums(lines**2, weight) + 1e-300) / left
    pairs = [tuple(sorted((numbers[a], numbers[b]))) for a, b in zip(*np.unravel_index(np.argsort(-np.triu(hope, 1), axis=None)[:int(E("RS",20))], hope.shape)) if a < b]
    pairs = [pair for pair in pairs if pair not in state.by_term]
    if not pairs:
        return {}
    root, prior = np.sqrt(weight), predictor.posterior.root
    fitted = np.vstack([prior.T @ model.design[1 : 1 + len(prior)], np.full(len(root), 1e3)]) * root
    fitted = np.linalg.inv(np.linalg.cholesky(fitted @ fitted.T + np.eye(len(fitted)))) @ fitted
    better = {}
    for pair in pairs:
        a, b = (features[places[j]][:3] for j in pair)
        order = np.argsort(np.maximum.outer(np.arange(len(a)), np.arange(len(b))), axis=None, kind="stable")
        products = (a[:, None] * (b * root)).reshape(-1, len(root))[order]
        own, shared = products @ products.T, products @ fitted.T
        own = own - shared @ shared.T + np.diag(1e-4 * own.diagonal() + 1.0)
        z = np.linalg.solve(np.linalg.cholesky(own), products @ (root * residual))
        gain = likelihood_gain(np.cumsum(z**2) / predictor.noise, np.arange(1, len(z) + 1))
        better[pair] = max(scores[pair], gain.max())
    return better


def is_allowed(state: State, term: Term) -> bool:
    """Tell whether the user's exclusions leave a term."""
    return state.structure.exclude.isdisjoint(subsets(term))


def entry_cost(state: State, order: int) -> float:
    """Return the log odds against an interaction: its rivals, shared among those already in."""
    present = sum(len(term) == order for term in state.by_term)
    rivals = comb(min(len(state.inputs), _INPUTS[order]), order)
    return float(np.log(max(rivals - present, 1) / (1 + E("PP",1) * present)) + E("PC",1.5))


def interaction(
    state: State,
    term: Term,
    cost: float,
    count: int | None = None,
    bandwidth: Sequence[float] | None = None,
    degrees: Sequence[int] = (1, 3),
) -> list[Block | Levels]:
    """Return an interaction's block, or its effects of many levels if that would be too large."""
    inputs = [state.inputs[j] for j in term]
    if min(x.scale.size for x in inputs) < 2:
        return []
    wanted = state.modes[term] = count or state.modes.get(term) or surfaces.MODES[len(term)][0]
    numbers = [x for x in inputs if not x.scale.categorical]
    cells = prod(x.n_values - 1 for x in inputs if x.scale.categorical)
    room = int((MOST_COEFFICIENTS / cells) ** (1 / max(len(numbers), 1))) - 2
    if room < (1 if numbers else -1):
        return list(_wide(state, inputs))
    count = max(min(wanted, room), 1)
    factors = []
    for k, x in enumerate(inputs):
        axis = _axis(state, x, len(term), count)
        coordinate = x.coordinates[0] if x.position in state.poles or not E("PW",0) else x.scale.window
        shape = _shape(state, x, axis) if bandwidth is None and E("SH",1) else None
        factors.append(
            surfaces.factor(
                x, axis, state.kernel, count, coordinate, shape, bandwidth and bandwidth[k : k + 1], degrees
            )
        )
    block = surfaces.surface(term, factors, cost, plain=bandwidth is None)
    return [block] if block.priors else []


def _axis(state: State, x: Input, order: int, count: int):
    """Return nodes that grow with the rows, so that interpolation errs less than sampling."""
    nodes = max(4 * count + 1, int(6 * state.n_rows**0.19) | 1) if order == 2 else 11
    jumps = [b.bases[0].axes[0].nodes for b in state.by_term.get((x.position,), []) if b.key[0] == "jump"]
    return x.axis_at(np.concatenate([x.axis(nodes).nodes, *(jumps if order == 2 else [])]))


def _shape(state: State, x: Input, axis) -> Array | None:
    """Return the input's largest main effect, standardised, unless it has none."""
    term, mass = (x.position,), x.mass_on(axis)
    tables = [p.tables({term: (axis,)}, state.by_term.get(term, []))[term] for p in state.model.predictors]
    variances = [mass @ (table - mass @ table) ** 2 for table in tables]
    k = int(np.argmax(variances))
    noise = state.model.predictors[k].noise / state.model.predictors[k].information
    return tables[k] / np.sqrt(variances[k]) if variances[k] > 20 * noise else None


def _wide(state: State, inputs: list[Input]) -> Iterator[Levels]:
    term = tuple(x.position for x in inputs)
    axes = tuple(x.axis(21 if len(inputs) == 2 else 11) for x in inputs)
    numeric = [k for k, x in enumerate(inputs) if not x.scale.categorical]
    for mode in range(4 if numeric else 1):
        function = np.ones([1] * len(term))
        for k in numeric:
            basis = Screen([inputs[k]], 4).bases[0].on((axes[k],))
            if mode >= len(basis):
                return
            shape = [-1 if i == k else 1 for i in range(len(term))]
            function = function * basis.factors[0][mode].reshape(shape)
        yield Levels(term, axes, function)


def finer_surfaces(state: State, predictor: Predictor) -> Iterator[tuple[float, Block]]:
    """Yield a larger block for each interaction that uses up the functions that it has."""
    for term, blocks in state.by_term.items():
        for block in blocks:
            if block.key[0] != "surface" or state.modes[term] >= surfaces.MODES[len(term)][1]:
                continue
            basis = block.bases[0]
            table = basis.unmixed(predictor.coefficients[block]).reshape([len(f) for f in basis.factors])
            noise = predictor.noise / predictor.information
            last = [
                np.sum(table.take(-1, axis=k) ** 2) / noise / 2
                for k, axis in enumerate(basis.axes)
                if not axis.categorical and len(axis.nodes) > table.shape[k] + 2
            ]
            if max(last, default=0) > max(E("FS",3), state.least_gain(predictor)):
                count = min(state.modes[term] + 4, surfaces.MODES[len(term)][1])
                for larger in interaction(state, term, block.cost, count):
                    yield np.inf, larger
