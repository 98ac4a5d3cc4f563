"""From the fitted predictors to each output's orthogonal tables."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..dependence import Dependence
from ..grid import Axes, Points
from ..model.family import Family
from ..model.joint import JointModel
from ..spec import Array, Term
from .hierarchy import Hierarchy

Tables = dict[Term, Array]


@dataclass(frozen=True)
class Components:
    """Each output's intercept and orthogonal tables, and what the rows of a group share."""

    family: Family
    axes: dict[Term, Axes]
    intercepts: list[float]
    tables: list[Tables]
    shared: list[Array | None]

    @classmethod
    def of(
        cls, model: JointModel, sums: list[Tables], hierarchy: Hierarchy, dependence: Dependence
    ) -> Components:
        """Centre the logits of several classes, and make each output's terms orthogonal."""
        starts = np.array([predictor.intercept for predictor in model.predictors])
        if model.family.target.n_classes > 2:
            mean = {u: np.mean([tables[u] for tables in sums], axis=0) for u in hierarchy.axes}
            sums = [{u: table - mean[u] for u, table in tables.items()} for tables in sums]
            starts -= starts.mean()
        means, tables = zip(*map(hierarchy.orthogonalize, sums), strict=True)
        smallest = [_smallest(own, hierarchy, dependence, model.points) for own in tables]
        groups = next((effect for effect in model.levels if not effect.term), None)
        shared = [p.effects[groups] if groups else None for p in model.predictors]
        return cls(model.family, hierarchy.axes, list(starts + means), smallest, shared)

    @cached_property
    def live(self) -> list[Term]:
        """The terms that are not zero in every output."""
        return [u for u in self.axes if any(tables[u].any() for tables in self.tables)]

    def at_rows(
        self, points: Points, y: Array, groups: Array | None
    ) -> Iterator[tuple[Array, Array, Array, Array]]:
        """Yield each output's live components, working weights, residuals and groups' effects."""

        def evaluate(k: int) -> tuple[Array, Array, Array]:
            parts = np.empty((len(self.live), len(points)))
            for line, term in zip(parts, self.live, strict=True):
                line[:] = points.read(term, self.axes[term], self.tables[k][term])
            effects = self.shared[k]
            shared = np.zeros(len(points)) if effects is None else effects[groups]
            return parts, shared, self.intercepts[k] + parts.sum(axis=0) + shared

        outputs = range(len(self.tables))
        # The classes' residuals depend on each other. Other outputs are held one at a time.
        for batch in [outputs] if self.family.target.n_classes else zip(outputs):
            parts, shared, eta = zip(*map(evaluate, batch), strict=True)
            weight, residual = self.family.working(y, np.array(eta), list(batch))
            yield from zip(parts, np.broadcast_to(weight, residual.shape), residual, shared, strict=True)


def _smallest(tables: Tables, hierarchy: Hierarchy, dependence: Dependence, points: Points) -> Tables:
    """Where an exact relation leaves the split between main terms open, take the smallest one."""
    if not dependence.unidentified:
        return tables
    mains = {u[0]: hierarchy.component(u, table) for u, table in tables.items() if len(u) == 1}
    mains, tables = dependence.smallest(mains), dict(tables)
    for group in dependence.unidentified:
        moved = {(j,): mains[j].values for j in group if j in mains}
        moves = np.array([points.read(u, hierarchy.axes[u], t - tables[u]) for u, t in moved.items()])
        # Where the relation is only nearly exact, the rows have had their say on the split.
        if np.sum(moves.sum(axis=0) ** 2) <= 1e-6 * np.sum(moves**2):
            tables.update(moved)
    return tables
