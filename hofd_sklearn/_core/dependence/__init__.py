"""How the inputs depend on each other, and where that leaves the split undetermined."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..component import Component
from ..spec import Array
from .additive import additive_relations
from .column import Column, Relation, evenly
from .correlation import maximal_correlations
from .functional import functional_relations
from .smallest import NullSpace

__all__ = ["Dependence", "analyse_dependence"]

#: Rows times inputs beyond which an even sample of the rows is read, and its least size.
_MAX_CELLS, _MIN_ROWS = 100_000, 2000


@dataclass(frozen=True)
class Dependence:
    """The inputs' maximal correlations, and the exact relations between them."""

    correlation: Array
    groups: list[Relation]
    columns: Sequence[Array]
    weight: Array
    _spaces: dict[object, NullSpace] = field(default_factory=dict, init=False, repr=False)

    @property
    def unidentified(self) -> list[tuple[int, ...]]:
        """The disjoint groups of inputs that exact relations tie together."""
        return [group.inputs for group in self.groups]

    def smallest(self, mains: dict[int, Component]) -> dict[int, Component]:
        """Return main effects with the same sum and the least sum of variances."""
        if not self.groups or not mains:
            return mains
        variances = {j: c.mass @ c.values**2 / c.mass.sum() for j, c in mains.items()}
        # Tied components may be huge ones that cancel, so they say nothing of the fit's variance.
        free = sum(variances[j] for j in mains.keys() - set().union(*self.unidentified))
        moved = dict(mains)
        for group in self.groups:
            inputs = [j for j in group.inputs if j in mains]
            if len(inputs) <= 1:
                continue
            components = [mains[j] for j in inputs]
            key = tuple((j, mains[j].axes[0].values.tobytes()) for j in inputs)
            if key not in self._spaces:
                columns = [self.columns[j][group.holds] for j in inputs]
                weight = self.weight[group.holds]
                self._spaces[key] = NullSpace(components, columns, weight, group.rounding)
            moved.update(zip(inputs, self._spaces[key].remove(components, free), strict=True))
        return moved


def analyse_dependence(
    columns: Sequence[Array], n_levels: Sequence[int], weight: Array | None = None
) -> Dependence:
    """Measure the dependence between columns that are encoded as in `Sample`.

    The weights sum to the effective number of rows.
    """
    rows = evenly(len(columns[0]), max(_MAX_CELLS // len(columns), _MIN_ROWS))
    columns, weight = (
        [x[rows] for x in columns],
        np.ones(len(rows)) if weight is None else weight[rows],
    )
    tallied = [Column.of(x, size > 0, weight) for x, size in zip(columns, n_levels, strict=True)]
    correlation = maximal_correlations(tallied, weight)
    relations = functional_relations(tallied, weight, correlation)
    for relation in relations:
        correlation[relation.inputs] = correlation[relation.inputs[::-1]] = 1.0
    relations += additive_relations(tallied, weight, {j for r in relations for j in r.inputs})
    return Dependence(correlation, _merge(relations), columns, weight)


def _merge(relations: list[Relation]) -> list[Relation]:
    """Join the relations that share an input."""
    group_of: dict[int, Relation] = {}
    for relation in relations:
        parts = [relation, *(group_of[j] for j in relation.inputs if j in group_of)]
        inputs = tuple(sorted({j for part in parts for j in part.inputs}))
        holds = np.logical_and.reduce([part.holds for part in parts])
        joined = Relation(inputs, holds, max(part.rounding for part in parts))
        group_of.update(dict.fromkeys(inputs, joined))
    return [group for j, group in sorted(group_of.items()) if j == group.inputs[0]]
