"""The stage that moves a free fit to the nearest one that keeps the constraints.

There are two ways, and each input takes the one that costs less likelihood. A move of all the
coefficients lets other inputs make up for it, but smooth functions follow a flat stretch badly. A
repair of the input's own tables is local, and always has the last word.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from ..model.joint import JointModel
from ..model.posterior import Posterior
from ..model.predictor import Predictor
from ..problem import Problem
from ..search.admission import is_material
from ..solver.backfit import Backfitted, Reason
from ..solver.descent import descend
from ..solver.solve import System, systems
from ..spec import Array, Term
from .cone import Faces, Nearest, nearest
from .grids import falling_inputs, refined, tables_of
from .repair import repairs
from .rises import Constraint, constraints_on

#: The falls that a move leaves to the repair, in standard errors of a mean of all rows.
_TOLERANCE = 0.05
#: A whole step is the last if its expansion missed by less log likelihood than this.
_MISMATCH = 0.01
#: A constraint is denied if chance would make it cost so much this rarely.
_LEVEL = 1e-4
#: A node without rows weighs this share of the mean.
_EMPTY = 1e-3


class Plan(NamedTuple):
    """The constraints that a predictor keeps by a move, the faces that hold it, and the denied."""

    moved: list[Constraint]
    faces: Faces
    denied: list[int]


def constrain(fitted: Backfitted, problem: Problem) -> Backfitted:
    """Return the constrained fit under the free fit's priors, with what is left to repair."""
    if not (falling := falling_inputs(fitted.model, problem.structure)):
        return fitted
    model = problem.table.expand(refined(fitted.model, falling))
    free, reason = Repairer(model, problem), fitted.reason
    plans = [_plan(free, k, system) for k, system in enumerate(systems(model, problem.table))]
    if any(len(plan.faces.inputs) for plan in plans):
        model, stopped = _moved(model, plans, problem)
        reason = stopped or reason
    last = Repairer(model, problem)
    added = [last.repairs(k, own, last.constraints) for k, own in enumerate(model.predictors)]
    denied = sorted({j for plan in plans for j in plan.denied})
    return Backfitted(model, fitted.moves, reason, added, tuple(denied))


class Repairer:
    """Repairs predictors on a model's grids, under its working weights at the sample's rows."""

    def __init__(self, model: JointModel, problem: Problem) -> None:
        self.model, self._points = model, problem.sample.points
        self._grids = {u: axes for u, (axes, _) in problem.table.masses(model).items()}
        self.constraints = constraints_on(self._grids, problem.structure)
        self._cyclic = {j for j, x in problem.inputs.items() if not x.has_ends}
        self._weights = np.broadcast_arrays(*problem.sample.working(model))[0]

    def repairs(
        self, k: int, predictor: Predictor, constraints: Sequence[Constraint]
    ) -> dict[Term, Array]:
        """Return what a predictor's tables need added, as output k."""
        bound = {constraint.position for constraint in constraints}
        tables = tables_of(bound, predictor, self.model, self._grids)
        sums = {t.term: self._points.spread(t.term, t.axes, self._weights[k]) for t in tables}
        weights = {u: np.maximum(own, _EMPTY * own.mean()) for u, own in sums.items()}
        return repairs(tables, constraints, weights, self._cyclic)

    def cost(self, k: int, predictor: Predictor, constraints: Sequence[Constraint]) -> float:
        """Return what the repair for some constraints adds to the squares."""
        added = self.repairs(k, predictor, constraints)
        change = sum(self._points.read(u, self._grids[u], table) for u, table in added.items())
        return predictor.information * float(np.average(change**2, weights=self._weights[k]))


def _plan(free: Repairer, k: int, system: System) -> Plan:
    """Find which of predictor k's constraints are best kept by a move, and which are denied."""
    model, predictor, every = free.model, system.predictor, free.constraints
    found, candidate = _nearest(system, every, Faces.none(model.blocks))
    cheaper, denied = [], []
    for constraint in every:
        j, of_repair = constraint.position, free.cost(k, predictor, [constraint])
        of_move = found.costs[found.faces.inputs == j].sum() + free.cost(k, candidate, [constraint])
        # A constraint that holds must not be broken by the move for another.
        if of_move < of_repair or not of_repair:
            cheaper.append(constraint)
        if _is_denied(model, predictor, j, min(of_move, of_repair)):
            denied.append(j)

    def tried(moved: list[Constraint]) -> tuple[float, Plan]:
        known = found.faces.take(np.isin(found.faces.inputs, [own.position for own in moved]))
        own, there = _nearest(system, moved, known)
        return own.costs.sum() + free.cost(k, there, every), Plan(moved, own.faces, denied)

    if len(every) <= 1:
        return tried(cheaper)[1]
    # Repairs of one interaction along several inputs can cost more together than apart.
    return min(map(tried, (cheaper, [], every)), key=itemgetter(0))[1]


def _is_denied(model: JointModel, predictor: Predictor, j: int, cost: float) -> bool:
    """Tell whether a constraint's cost is beyond chance, and large enough to matter."""
    statistic = cost / predictor.dispersion
    is_clear = statistic > chdtri(1 + _freedom(predictor, j), _LEVEL)
    return bool(is_clear) and is_material(model, statistic / 2)


def _freedom(predictor: Predictor, j: int) -> float:
    """Return the effective degrees of freedom of an input's terms."""
    posterior = predictor.solution.posterior
    left = [
        posterior.variances[own]
        for block, own in posterior.places.items()
        if any(j in basis.term for basis in block.bases)
    ]
    left += [predictor.shrinkage(effect) for effect in predictor.effects if j in effect.term]
    return float(sum(np.sum(1 - own) for own in left))


def _nearest(
    system: System, constraints: Sequence[Constraint], faces: Faces
) -> tuple[Nearest, Predictor]:
    """Return the constrained mode of a predictor's expansion, and the predictor there."""
    before = system.predictor
    posterior = Posterior.of(system.gram, before.priors, before.factor)
    found = nearest(posterior, constraints, faces, _TOLERANCE * before.resolution**0.5)
    # The sizes stay too, or many levels would grow to take over what the blocks may not do.
    return found, replace(system.at_mode(found.posterior), sizes=before.sizes)


def _moved(
    model: JointModel, plans: Sequence[Plan], problem: Problem
) -> tuple[JointModel, Reason | None]:
    """Step to the constrained mode of each new expansion. Say why, if the steps stop short."""
    data, solver, faces = problem.table, problem.solver, [plan.faces for plan in plans]
    for _ in range(solver.max_iter):
        each = map(_nearest, systems(model, data), (plan.moved for plan in plans), faces)
        found, predictors = zip(*each, strict=True)
        last = descend(model, replace(model, predictors=predictors), data)
        model, faces = last.model, [own.faces for own in found]
        solver.report("backfitting")
        if not last.length:
            return model, "no_descent"
        if last.move <= solver.tol or (last.length == 1 and last.mismatch < _MISMATCH):
            return model, None
    return model, "max_iter"
