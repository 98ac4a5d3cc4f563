"""Steps until the fit stands still."""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Set
from typing import Literal, NamedTuple

from ..data.base import Data
from ..model.block import Block
from ..model.joint import JointModel
from ..model.predictor import Predictor
from ..spec import Array, Solver, Term
from .descent import Step, descend
from .solve import Visits, solved

Reason = Literal["converged", "max_iter", "no_descent"]

#: Priors can chase each other, or the working weights, for ever. After these sweeps they stay.
_RENEWALS = 11
#: A move disturbs a block if its square is this share of the fit's, and so many squared errors.
_DISTURBED, _NOTICED = 0.03, 0.3
#: Near twins trade their effect slowly, in moves that are this much smaller.
SLOW = 0.03
#: During the search, a fit may fall short by this much log likelihood, after so many more steps.
_SHORTFALL, _CORRECTIONS = 1.0, 3


class Backfitted(NamedTuple):
    """A fit, the move of each step towards it, and why the solver stopped.

    Under constraints, each predictor's tables need its ``repairs`` added, and the rows contradict
    the constraints on the ``denied`` inputs.
    """

    model: JointModel
    moves: list[float]
    reason: Reason
    repairs: Sequence[Mapping[Term, Array]] = ()
    denied: tuple[int, ...] = ()


def step(model: JointModel, data: Data, visit: Visits) -> Step:
    """Sweep over some blocks, solve for all, and move towards that solution."""
    start = data.expand(model)
    return step_towards(start, solved(start, data, visit), data)


def step_towards(start: JointModel, candidate: JointModel, data: Data) -> Step:
    """Descend. Priors that were ruled out on a misleading expansion get another chance."""
    last = descend(start, candidate, data)
    if last.mismatch <= _SHORTFALL:
        return last
    return last._replace(model=last.model.reopened(disturbed(start, last.model, SLOW)))


def corrected(start: JointModel, last: Step, data: Data, visit: Set[Block]) -> JointModel:
    """Take a few more steps if the last one, from ``start``, went beyond where its expansion held.

    Each predictor visits those of some blocks that the step before has disturbed.
    """
    for _ in range(_CORRECTIONS):
        if last.shortfall > _SHORTFALL:
            visits = [visit & moved for moved in disturbed(start, last.model)]
            start, last = last.model, step(last.model, data, visits)
    return last.model


def stepped(model: JointModel, data: Data, visit: Set[Block]) -> JointModel:
    """Take a step, and correct it."""
    return corrected(model, step(model, data, visit), data, visit)


def backfit(model: JointModel, data: Data, solver: Solver) -> Backfitted:
    """Step until the fit moves by less than the tolerance.

    The sweep that brought in the last block counts as the first. After a whole one, only the
    blocks that still move are visited.
    """
    visits: Visits = set(model.blocks)
    moves = list[float]()
    for n_iter in range(2, solver.max_iter + 1):
        last = step(model, data, visits)
        moves.append(last.move)
        solver.report("backfitting")
        if not last.length:
            return Backfitted(last.model, moves, "no_descent")
        if last.move <= solver.tol:
            return Backfitted(last.model, moves, "converged")
        visits = disturbed(model, last.model, SLOW) if n_iter < _RENEWALS else set()
        model = last.model
    return Backfitted(model, moves, "max_iter")


def disturbed(before: JointModel, after: JointModel, factor: float = 1.0) -> list[set[Block]]:
    """Return each predictor's blocks whose fit has changed enough for their priors to change."""
    pairs = zip(before.predictors, after.predictors, strict=True)
    return [_moved(old, new, factor) for old, new in pairs]


def _moved(before: Predictor, after: Predictor, factor: float) -> set[Block]:
    found = set()
    for block, fit in after.coefficients.items():
        move = fit - before.coefficients.get(block, 0.0)
        if move @ move > factor * (_NOTICED * after.resolution + _DISTURBED * fit @ fit):
            found.add(block)
    return found
