"""Deciding which interactions a model has."""

from __future__ import annotations

from itertools import combinations
from math import comb

import numpy as np

from ..grids.margins import Margins
from ..smoothing.objective import DF_COST
from ..spec import Structure, Term, subsets
from .model import Model
from .term import TermFit

#: By order, the strongest inputs among which interactions are sought.
MAX_INPUTS = {2: 256, 3: 24}
#: By order, the most levels that an input of an automatic interaction may have.
MAX_LEVELS = {2: 300, 3: 20}
#: Rows times terms that one screening may visit, and rows that it visits at any rate.
_BUDGET, _MIN_ROWS = 3e6, 16_000
#: An interaction that explains less than this share of V(y) is not worth a term.
_NEGLIGIBLE = 1e-5
#: An interaction this many times larger than its cost is kept without a closer look.
_CLEAR = 30.0
#: The screening score may fall this far short of what merit would need.
_LENIENCE = 0.2
#: The screening score from which an interaction gets more than its trend.
_HINT = 1.0
#: Failed trials in a row that end a round.
_PATIENCE = 3


def candidates(model: Model, structure: Structure, order: int) -> list[Term]:
    """Return the interactions of one order that the model may still get."""
    scales = model.space.scales
    inputs = [
        u[0]
        for u in model.space.in_order(u for u in model.fits if len(u) == 1)
        if scales[u[0]].size > 1
        and not (scales[u[0]].categorical and scales[u[0]].size > MAX_LEVELS[order])
    ]
    # Inputs that interact already come first, since their main effects may be nil.
    interacting = {j for u in model.fits if len(u) > 1 for j in u}
    inputs = sorted(inputs, key=lambda j: j not in interacting)[: MAX_INPUTS[order]]
    return [
        u
        for u in combinations(sorted(inputs), order)
        if u not in model.fits
        and (not structure.exclude or structure.exclude.isdisjoint(subsets(u)))
    ]


def ranked(model: Model, terms: list[Term], trend_only: bool = False) -> list[tuple[float, Term]]:
    """Return terms of one order with their screening scores, best first."""
    if not terms:
        return []
    rows = model.space.rows
    screen = model.space.screen(max(_MIN_ROWS, int(_BUDGET / _n_rivals(model, len(terms[0])))))
    score = screen.product_scores if trend_only else screen.scores
    scores = score(terms, rows.weight[screen.some] * model.residual[screen.some])
    return [(float(scores[k]), terms[k]) for k in np.argsort(-scores, kind="stable")]


def tune_promising(model: Model, max_order: int) -> None:
    """Tune the main terms, the local parts, and the interactions that the residual hints at."""
    terms = [u for u in model.terms if len(u) <= max_order]
    bare = [u for u in terms if len(u) > 1 and not model.fits[u].choice]
    if model.space.rows.are_many:
        bare = []
    model.tune_terms([u for u in terms if u not in bare])
    for order in range(2, max_order + 1):
        start = model.residual
        for score, term in ranked(model, [u for u in bare if len(u) == order]):
            if score <= _HINT or model.is_exact:
                break
            # Under dependence, the hint may have come from a term that has been tuned since.
            if model.residual is start or ranked(model, [term])[0][0] > _HINT:
                model.tune_term(term)


def _n_rivals(model: Model, order: int) -> int:
    """Return the number of interactions of one order that compete."""
    return max(comb(min(len(model.space.scales), MAX_INPUTS[order]), order), 1)


def _chance(model: Model, order: int) -> float:
    """Return about the most, in noise variances, that the best of them saves by chance."""
    return float(2 + 2 * np.log(_n_rivals(model, order)))


def merit(model: Model, term: Term) -> float:
    """Return what an interaction saves, beyond its cost and beyond what chance would give.

    Only the part that its subsets could not supply counts.
    """
    fit, rows = model.fits[term], model.space.rows
    grid, margins = fit.grid, Margins(fit.grid.shape)
    pure = fit.table - margins.read(margins.project(fit.table, grid.mass))
    size, cost = grid.mass @ pure**2, 2 * DF_COST * fit.df + _chance(model, len(term))
    if size <= _NEGLIGIBLE * rows.total:
        return -np.inf
    noise, inflation = model.squares / rows.total, 1 / max(1 - model.df / rows.total, 0.1)
    # A clear case needs no pass over the rows.
    if size > _CLEAR * cost * noise * inflation:
        return float(size)
    at_rows = grid.binning.read(pure)
    squares = rows.weight * at_rows**2
    saving = squares.sum() + 2 * (rows.weight * model.residual) @ at_rows
    # The noise where the term acts; not less than elsewhere, which overfitting would fake.
    noise = max(noise, squares @ (rows.unit * model.residual**2) / (squares.sum() + 1e-300))
    return float(saving - cost * noise * inflation)


def grow(
    model: Model, structure: Structure, order: int, margin: float = 0.0, trend_only: bool = False
) -> Model:
    """Return the model with the screened interactions that prove their merit in turn."""
    bar, failures = np.sqrt(_chance(model, order)) - _LENIENCE + margin, 0
    start = model
    queue = [
        u
        for score, u in ranked(model, candidates(model, structure, order), trend_only)
        if score > bar
    ]
    for term in queue[: 10 + len(model.space.scales) // 2]:
        if model.is_exact or failures >= _PATIENCE:
            break
        # It may only have imitated a term that has been added since.
        if model is not start and ranked(model, [term], trend_only)[0][0] <= bar:
            continue
        trial = model.copy()
        for u in subsets(term):
            if u not in trial.fits:
                trial.put(TermFit.zero(model.space.grid(u)))
        trial.tune_trend()
        if not trend_only:
            trial.tune_term(term, climb=False)
        if merit(trial, term) > 0:
            model, failures = trial, 0
        else:
            failures += 1
        del trial
        model.space.release(fit.grid for fit in model.fits.values())
    return model


def leaves(model: Model) -> list[Term]:
    """Return the interactions that are not subsets of others."""
    inner = {v for u in model.fits for v in subsets(u)[:-1]}
    return [u for u in model.terms if len(u) > 1 and u not in inner]


def prune(model: Model) -> bool:
    """Drop the interactions that have stopped paying, and tell whether there were any."""
    idle = [u for u in leaves(model) if merit(model, u) <= 0]
    for term in idle:
        model.drop(term)
    return bool(idle)


def strongest(model: Model, structure: Structure, count: int) -> list[Term]:
    """Return the terms with exactly ``count`` interactions, or as many as there can be."""
    model = model.copy()
    while (missing := count - sum(len(u) > 1 for u in model.fits)) < 0:
        model.drop(min(leaves(model), key=lambda u: merit(model, u)))
    terms = list(model.fits)
    # Triples come after all the pairs, so they find their subsets in place.
    for order in range(2, structure.max_order + 1):
        if missing:
            extra = [u for _, u in ranked(model, candidates(model, structure, order))[:missing]]
            terms, missing = terms + extra, missing - len(extra)
    return terms
