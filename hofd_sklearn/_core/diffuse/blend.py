"""Averaging the searched model with the diffuse fit."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from ..fitting.model import Model
from ..fitting.selection import candidates
from ..grids.grid import Piece
from ..grids.nodes import node_values, place_axis
from ..smoothing.objective import DF_COST
from ..spec import Array, Structure, Term
from .brownian import NOISES, BrownianFit

#: Its cost grows with the cube of the rows, and it can save only part of what the model's
#: degrees of freedom cost. So it is tried when these exceed rows**2 / _WORTH.
_MIN_ROWS, _MAX_ROWS, _WORTH = 20, 3000, 50_000
#: The strongest inputs that take part, and those among which every pair does.
_INPUTS, _PAIR_INPUTS = 100, 12
#: Twice the log evidence that it must gain over fitting nothing.
_EVIDENCE = 8.0
#: Having been chosen, the searched model costs up to this many more degrees of freedom a term.
_SEARCH_DF = 3.0
#: A smaller share gains too little to be worth its terms.
_MIN_SHARE = 0.3
#: The weight of what the searched model found in an input's prior variance; the rest is equal.
_FOUND = 0.4
#: Its main terms get the grid of this many rows, so that their tables lose little of them.
_FINE_ROWS = 1_000_000


def blended(model: Model, structure: Structure) -> dict[Term, Piece] | None:
    """Return the terms averaged with the diffuse fit, or None if that does not pay."""
    space, rows = model.space, model.space.rows
    affordable = _MIN_ROWS <= len(rows) <= _MAX_ROWS and model.df > len(rows) ** 2 / _WORTH
    # Its leave-one-out error removes whole rows, and its prior knows no noiseless data.
    suitable = rows.unit is rows.weight and model.error > NOISES[0] * rows.total
    if not (affordable and suitable and (variances := _prior_variances(model))):
        return None
    diffuse = BrownianFit(rows, space.scales, variances, _pairs(model, structure, list(variances)))
    share = _share(model, diffuse.left_out)
    if diffuse.evidence < _EVIDENCE or share < _MIN_SHARE:
        return None
    pieces = {u: Piece(fit.grid, (1 - share) * fit.table) for u, fit in model.fits.items()}
    for term in diffuse.terms:
        if term not in pieces:
            pieces[term] = Piece(space.grid(term), np.zeros(len(space.grid(term).mass)))
        # The fit is rough, so its pairs need the nodes of the main terms, and those need more.
        axes = tuple(model.fits[j,].grid.axes[0] for j in term)
        if len(term) == 1:
            axes = (place_axis(space.scales[term[0]], 1, _FINE_ROWS),)
        table = diffuse.table(term, [node_values(axis) for axis in axes])
        pieces[term] = pieces[term].plus([(axes, share * table)], space.scales)
    return pieces


def _prior_variances(model: Model) -> dict[int, float]:
    """Return the varying inputs' prior variances, largest first."""
    squares = {u[0]: 0.0 for u in model.terms if len(u) == 1}
    for term, fit in model.fits.items():
        for j in term:
            squares[j] += fit.grid.mass @ fit.table**2
    mean = np.sqrt(list(squares.values())).mean() + 1e-12
    order = sorted(squares, key=lambda j: -squares[j])[:_INPUTS]
    return {
        j: 1 + _FOUND * np.sqrt(squares[j]) / mean for j in order if model.space.scales[j].size > 1
    }


def _pairs(model: Model, structure: Structure, inputs: list[int]) -> list[Term]:
    """Return the model's pairs and, if it chose them itself, all among the first inputs."""
    pairs = [u for u in model.fits if len(u) == 2 and set(u) <= set(inputs)]
    if structure.interactions == "auto" and structure.max_order > 1:
        strong = set(combinations(sorted(inputs[:_PAIR_INPUTS]), 2))
        pairs += [u for u in candidates(model, structure, 2) if u in strong]
    return sorted(pairs)


def _share(model: Model, left_out: Array) -> float:
    """Return the diffuse fit's weight in the average with the least estimated error."""
    rows = model.space.rows
    charged = DF_COST * model.df + min(model.df, _SEARCH_DF * len(model.fits))
    plain, searched = (max(1 - df / rows.total, 0.05) for df in (model.df, charged))
    apart = rows.weight @ (model.residual / plain - left_out) ** 2
    advantage = model.squares / searched**2 - rows.weight @ left_out**2
    return float(np.clip(0.5 + advantage / (2 * apart + 1e-300), 0.0, 1.0))
