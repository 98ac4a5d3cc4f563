"""From the fitted predictors to each output's orthogonal tables."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..dependence import Dependence
from ..grid import Axes, Points
from ..model.family import Family
from ..model.joint import JointModel
from ..spec import Array, Term
from .hierarchy import Hierarchy
from .indices import AtRows

Tables = dict[Term, Array]


@dataclass(frozen=True)
class Components:
    """Each output's intercept and orthogonal tables, and what the rows of a group share."""

    family: Family
    axes: dict[Term, Axes]
    intercepts: Array
    tables: list[Tables]
    shared: Array | None

    @classmethod
    def of(
        cls, model: JointModel, sums: list[Tables], hierarchy: Hierarchy, dependence: Dependence
    ) -> Components:
        """Make each predictor's terms orthogonal, and mix the predictors into outputs."""
        means, pure = zip(*map(hierarchy.orthogonalize, sums), strict=True)
        fitted = [_smallest(own, hierarchy, dependence, model.points) for own in pure]
        mixing = model.family.to_outputs
        intercepts = mixing @ np.add([p.intercept for p in model.predictors], means)
        groups = [p.effects[e] for p in model.predictors for e in model.levels if not e.term]
        family, shared = replace(model.family, mixing=None), mixing @ groups if groups else None
        return cls(family, hierarchy.axes, intercepts, mixed(mixing, fitted), shared)

    @cached_property
    def live(self) -> list[Term]:
        """The terms that are not zero in every output."""
        return [u for u in self.axes if any(tables[u].any() for tables in self.tables)]

    def at_rows(self, points: Points, y: Array, groups: Array | None) -> Iterator[AtRows]:
        """Yield each output at some rows."""

        def evaluate(k: int) -> tuple[Array, Array, Array]:
            parts = np.empty((len(self.live), len(points)))
            for line, term in zip(parts, self.live, strict=True):
                line[:] = points.read(term, self.axes[term], self.tables[k][term])
            shared = np.zeros(len(points)) if self.shared is None else self.shared[k, groups]
            return parts, shared, self.intercepts[k] + parts.sum(axis=0) + shared

        outputs = range(len(self.tables))
        # The classes' residuals depend on each other. Other outputs are held one at a time.
        for batch in [outputs] if self.family.target.n_classes else zip(outputs):
            parts, shared, eta = zip(*map(evaluate, batch), strict=True)
            weight, residual = self.family.working(y, np.array(eta), list(batch))
            yield from map(AtRows, parts, np.broadcast_to(weight, residual.shape), residual, shared)


def mixed(mixing: Array, tables: Sequence[Tables]) -> list[Tables]:
    """Return the combination of some sets of tables that each line of a matrix gives."""
    stacks = {u: np.tensordot(mixing, [own[u] for own in tables], 1) for u in tables[0]}
    return [{u: stack[k] for u, stack in stacks.items()} for k in range(len(mixing))]


def _smallest(
    tables: Tables, hierarchy: Hierarchy, dependence: Dependence, points: Points
) -> Tables:
    """Where an exact relation leaves the split between main terms open, take the smallest one."""
    if not dependence.unidentified:
        return tables
    mains = {u[0]: hierarchy.component(u, table) for u, table in tables.items() if len(u) == 1}
    mains, tables = dependence.smallest(mains), dict(tables)
    for group in dependence.unidentified:
        moved: Tables = {(j,): mains[j].values for j in group if j in mains}
        moves = np.array(
            [points.read(u, hierarchy.axes[u], t - tables[u]) for u, t in moved.items()]
        )
        # Where the relation is only nearly exact, the rows have had their say on the split.
        if np.sum(moves.sum(axis=0) ** 2) <= 1e-6 * np.sum(moves**2):
            tables.update(moved)
    return tables
