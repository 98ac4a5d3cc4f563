"""From the fitted predictors to each output's orthogonal tables."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..data.base import Data
from ..data.batch import Batch
from ..exact import refit_exactly
from ..grid import Axes, Points
from ..losses import Working
from ..model.block import Block, Window
from ..model.joint import JointModel
from ..model.likelihood import Likelihood
from ..problem import Problem
from ..search.windows import probable_windows
from ..solver.backfit import Backfitted, Reason
from ..spec import Array, Term
from .hierarchy import Hierarchy
from .indices import AtRows, Moments, moments

Tables = dict[Term, Array]

#: Moves between tied inputs cancel if their sum has less than this share of their squares.
_CANCELLING = 1e-6


@dataclass(frozen=True, eq=False)
class Components:
    """Each output's intercept and orthogonal tables, and what the rows of a group share.

    Averaging over the groups multiplies an output's predictor by its factor, and adds its shift.
    """

    likelihood: Likelihood
    axes: dict[Term, Axes]
    intercepts: Array
    tables: list[Tables]
    shared: Array | None
    factors: Array
    shifts: Array

    @cached_property
    def live(self) -> list[Term]:
        """The terms that are not zero in every output."""
        return [u for u in self.axes if any(tables[u].any() for tables in self.tables)]

    def at_rows(self, batch: Batch) -> Iterator[AtRows]:
        """Yield each output at some rows. Only those that depend on each other are held at once."""
        for outputs, likelihood in self.likelihood.separately(batch):
            parts = [self.parts(k, batch.points) for k in outputs]
            shared = np.zeros((len(outputs), len(batch.y)))
            if self.shared is not None:
                shared = self.shared[outputs][:, batch.groups]
            eta = self.intercepts[outputs, None] + [own.sum(axis=0) for own in parts] + shared
            solved, plain = _by_output(likelihood.working(eta)), _by_output(likelihood.plain(eta))
            yield from map(AtRows, parts, solved, plain, shared)

    def parts(self, k: int, points: Points) -> Array:
        """Return output k's live components at some rows."""
        parts = np.empty((len(self.live), len(points)))
        for part, term in zip(parts, self.live, strict=True):
            part[:] = points.read(term, self.axes[term], self.tables[k][term])
        return parts

    def marginal(self, k: int, batch: Batch) -> Array:
        """Return output k's predictor at some rows, averaged over the groups."""
        eta = self.intercepts[k] + self.parts(k, batch.points).sum(axis=0)
        return np.asarray(self.factors[k] * eta + self.shifts[k])

    def moments(self, data: Data, blocks: Sequence[Block]) -> list[Moments]:
        """Sum each output's moments over all the rows."""
        return data.sum(self._moments, blocks)

    def _moments(self, batch: Batch) -> list[Moments]:
        return [moments(own, batch) for own in self.at_rows(batch)]


class Projected(NamedTuple):
    """A fit with its components, each term's window, and how the solver ended."""

    model: JointModel
    hierarchy: Hierarchy
    components: Components
    windows: dict[Term, Window]
    n_iter: int
    reason: Reason
    denied: tuple[int, ...]


def project(fitted: Backfitted, problem: Problem) -> Projected:
    """Make each predictor's terms orthogonal, and mix the predictors into outputs."""
    model, n_iter, reason = fitted.model, 1 + len(fitted.moves), fitted.reason
    cyclic = {j for j, x in problem.inputs.items() if not x.has_ends}
    idle = () if fitted.repairs else model.idle
    hierarchy = Hierarchy(problem.table.masses(model), problem.structure.blocks, cyclic, idle)
    windows = probable_windows(model, hierarchy.axes, problem.smoothing)
    if problem.smoothing.algorithm == "exact":
        sums, windows, n_iter, reason = refit_exactly(model, problem, hierarchy.axes, windows)
    else:
        sums = [predictor.tables(hierarchy.axes, model.blocks) for predictor in model.predictors]
    for own, repairs in zip(sums, fitted.repairs, strict=False):
        own.update({u: own[u] + table for u, table in repairs.items()})
    components = _components(model, sums, hierarchy, problem)
    return Projected(model, hierarchy, components, windows, n_iter, reason, fitted.denied)


def mixed(mixing: Array, tables: Sequence[Tables]) -> list[Tables]:
    """Return the combination of some sets of tables that each row of a matrix gives."""
    stacks = {u: np.tensordot(mixing, [own[u] for own in tables], 1) for u in tables[0]}
    return [{u: stack[k] for u, stack in stacks.items()} for k in range(len(mixing))]


def _components(
    model: JointModel, sums: list[Tables], hierarchy: Hierarchy, problem: Problem
) -> Components:
    sample, mixing = problem.sample, model.likelihood.loss.to_outputs
    means, pure = zip(*map(hierarchy.orthogonalize, sums), strict=True)
    tables = [_smallest(own, hierarchy, problem) for own in pure]
    intercepts = mixing @ np.add([predictor.intercept for predictor in model.predictors], means)
    loss, outputs = replace(model.likelihood.loss, mixing=None), range(len(mixing))
    likelihood, unchanged = model.likelihood.with_loss(loss), (np.ones(len(mixing)), 0 * intercepts)
    found = Components(
        likelihood, hierarchy.axes, intercepts, mixed(mixing, tables), None, *unchanged
    )
    if not (groups := [p.effects[e] for p in model.predictors for e in model.levels if not e.term]):
        return found
    eta = np.array([found.marginal(k, sample) for k in outputs])
    variance = mixing**2 @ [predictor.group_variance for predictor in model.predictors]
    factors, shifts = loss.marginal(eta, sample.weight * likelihood.inside(sample.y), variance)
    return replace(found, shared=mixing @ groups, factors=factors, shifts=shifts)


def _by_output(working: Working) -> Iterator[Working]:
    return map(Working, *np.broadcast_arrays(*working))


def _smallest(tables: Tables, hierarchy: Hierarchy, problem: Problem) -> Tables:
    """Where an exact relation leaves the split between main terms open, take the smallest one."""
    dependence, points = problem.dependence, problem.sample.points
    if not dependence.unidentified:
        return tables
    mains = {u[0]: hierarchy.component(u, table) for u, table in tables.items() if len(u) == 1}
    mains, tables = dependence.smallest(mains), dict(tables)
    # Another split gives the same fit at the rows, but need not keep a constraint between them.
    for group in filter(problem.structure.monotone.keys().isdisjoint, dependence.unidentified):
        moved: Tables = {(j,): mains[j].values for j in group if j in mains}
        moves = np.array(
            [points.read(u, hierarchy.axes[u], t - tables[u]) for u, t in moved.items()]
        )
        # Where the relation is only nearly exact, the rows have had their say on the split.
        if np.sum(moves.sum(axis=0) ** 2) <= _CANCELLING * np.sum(moves**2):
            tables.update(moved)
    return tables
