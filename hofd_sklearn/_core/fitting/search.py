"""The order in which a model's terms, breaks and windows are found."""

from __future__ import annotations

from collections.abc import Sequence

from ..spec import Structure, Term
from .breaks import add_breaks, is_rough, sharpen_breaks
from .diagonals import diagonal_pays, find_diagonal
from .model import Model
from .selection import grow, prune, strongest, tune_promising
from .term import TermFit
from .workspace import Workspace

#: Tuning stops when a round lowers the estimated error by less than this share.
_SETTLED = 0.01
_MAX_TUNING, _MAX_GROWTH = 5, 6
#: Between tuning rounds, backfitting only has to move well within the noise.
_ROUGH_TOL, _ROUGH_SWEEPS = 0.005, 6
#: Added to the screening threshold where only clear cases are worth a trial.
_CLEAR_MARGIN = 1.0


def search(space: Workspace, structure: Structure) -> Model:
    """Return the tuned model with the terms that ``structure`` asks for.

    Terms are chosen first and then tuned afresh, so that the result depends on which
    terms there are and not on how they were found.
    """
    mains = [(j,) for j in range(len(space.scales)) if (j,) not in structure.exclude]
    if not isinstance(structure.interactions, str | int):
        return _tuned(space, [*mains, *structure.interactions])
    first = _tuned(space, _first_guess(Model(space, mains), structure))
    model = first.copy()
    if prune(model):
        _retune(model)
    model = _grown(model, structure)
    terms = list(model.fits)
    if isinstance(structure.interactions, int):
        terms = strongest(model, structure, structure.interactions)
    return first if set(terms) == set(first.fits) else _tuned(space, terms)


def _first_guess(model: Model, structure: Structure) -> list[Term]:
    """Return the terms with the pairs that are clear after little tuning, which is quick."""
    model.tune_trend()
    if structure.max_order == 1 or model.is_exact:
        return list(model.fits)
    model = grow(model, structure, 2, _CLEAR_MARGIN, trend_only=True)
    if not model.is_exact:
        _retune(model, max_order=1, rounds=1)
        model = grow(model, structure, 2, _CLEAR_MARGIN)
    prune(model)
    return list(model.fits)


def _tuned(space: Workspace, terms: Sequence[Term]) -> Model:
    model = Model(space, terms)
    # An interaction can fit additive functions too, but at a higher cost: mains go first.
    _retune(model, max_order=1)
    if any(len(u) > 1 for u in terms):
        _retune(model)
    return _with_diagonals(_with_breaks(model))


def _retune(model: Model, max_order: int = 3, rounds: int = _MAX_TUNING) -> None:
    """Alternate tuning and backfitting until the estimated error stops falling."""
    error = model.error
    for _ in range(rounds):
        model.tune_trend()
        tune_promising(model, max_order)
        if model.is_exact:
            break
        noise = (model.squares / model.space.rows.total) ** 0.5
        model.solve(_ROUGH_TOL * noise, _ROUGH_SWEEPS)
        if model.error > (1 - _SETTLED) * error:
            break
        error = model.error


def _with_breaks(model: Model) -> Model:
    if not model.space.smoothing.adaptive:
        return model
    for _ in range(2):
        before = {u: fit.grid for u, fit in model.fits.items()}
        for term in model.terms:
            if not model.space.rows.are_many or is_rough(model.fits[term]):
                model = add_breaks(model, term)
        if all(model.fits[u].grid is grid for u, grid in before.items()):
            break
        _retune(model)
    return model


def _with_diagonals(model: Model) -> Model:
    """Give each pair the slanted break that it seems to have, if the real fit gains by it."""
    space = model.space
    if not space.smoothing.adaptive:
        return model
    for term in model.terms:
        if line := find_diagonal(model, term):
            trial = model.copy()
            # The main terms have bent to follow the line, so they start afresh too.
            for j in term:
                trial.put(TermFit.zero(model.fits[j,].grid))
            trial.put(TermFit.zero(space.grid(term, diagonal=line)))
            _retune(trial, max_order=1)
            _retune(trial)
            if diagonal_pays(model, trial, term):
                model = trial
    return model


def _grown(model: Model, structure: Structure, margin: float = 0.0) -> Model:
    """Add interactions while screening finds new ones, lower orders first."""
    for order in range(2, structure.max_order + 1):
        for _ in range(_MAX_GROWTH):
            if model.is_exact or (larger := grow(model, structure, order, margin)) is model:
                break
            _retune(larger)
            if prune(larger):
                _retune(larger)
            model, is_new = larger, not larger.fits.keys() <= model.fits.keys()
            if not is_new:
                break
    return model


def refine(pilot: dict[Term, TermFit], space: Workspace, structure: Structure) -> Model:
    """Carry terms from the pilot rows to all rows, and confirm them there."""
    model = Model(space)
    for term, fit in pilot.items():
        model.put(fit.moved(space.grid(term, fit.grid.breaks, fit.grid.diagonal)))
    for term in space.in_order(u for u, fit in model.fits.items() if any(fit.grid.breaks)):
        sharpen_breaks(model, term)
    model.tune()
    # Tuning the terms has shown which features the pilot missed.
    model.tune_trend()
    model.solve(space.solver.tol, _ROUGH_SWEEPS)
    model = _with_breaks(model)
    if structure.interactions == "auto":
        model = _grown(model, structure, _CLEAR_MARGIN * space.rows.are_many)
        if prune(model):
            model.tune()
    return model
