"""How the inputs depend on each other, and where that leaves the split undetermined."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..component import Component
from ..spec import Array
from .additive import additive_relations
from .column import Column, Relation
from .correlation import maximal_correlations
from .functional import functional_relations
from .smallest import smallest_components

__all__ = ["Dependence", "analyse_dependence"]

#: Rows times inputs beyond which only every k-th row is read, down to `_MIN_ROWS`.
_MAX_CELLS = 600_000
_MIN_ROWS = 1000


@dataclass(frozen=True)
class Dependence:
    """The inputs' maximal correlations, and the exact relations between them."""

    correlation: Array
    groups: list[Relation]
    columns: Sequence[Array]
    weight: Array

    @property
    def unidentified(self) -> list[tuple[int, ...]]:
        """The disjoint groups of inputs that exact relations tie together."""
        return [group.inputs for group in self.groups]

    def smallest(self, mains: dict[int, Component]) -> dict[int, Component]:
        """Return main effects with the same sum and the least sum of variances."""
        if not self.groups or not mains:
            return mains
        total = sum(component(self.columns[j]) for j, component in mains.items())
        variance = float(np.cov(total, aweights=self.weight, ddof=0))
        moved = dict(mains)
        for group in self.groups:
            inputs = [j for j in group.inputs if j in mains]
            if len(inputs) > 1:
                columns = [self.columns[j][group.holds] for j in inputs]
                components = smallest_components(
                    [mains[j] for j in inputs], columns, self.weight[group.holds], variance
                )
                moved.update(zip(inputs, components, strict=True))
        return moved


def analyse_dependence(
    columns: Sequence[Array], n_levels: Sequence[int], weight: Array | None = None
) -> Dependence:
    """Measure the dependence between columns that are encoded as in `Sample`.

    The weights sum to the effective number of rows.
    """
    n_rows = len(columns[0])
    step = -(-n_rows // max(_MAX_CELLS // len(columns), _MIN_ROWS))
    weight = (np.ones(n_rows) if weight is None else weight)[::step]
    columns = [x[::step] for x in columns]
    tallied = [Column.of(x, size > 0, weight) for x, size in zip(columns, n_levels, strict=True)]
    correlation = maximal_correlations(tallied, weight)
    relations = functional_relations(tallied, weight, correlation)
    for relation in relations:
        correlation[relation.inputs] = correlation[relation.inputs[::-1]] = 1.0
    relations += additive_relations(tallied, weight, correlation, relations)
    return Dependence(correlation, _merge(relations), columns, weight)


def _merge(relations: list[Relation]) -> list[Relation]:
    """Join the relations that share an input."""
    group_of: dict[int, Relation] = {}
    for relation in relations:
        parts = [relation, *(group_of[j] for j in relation.inputs if j in group_of)]
        inputs = tuple(sorted({j for part in parts for j in part.inputs}))
        joined = Relation(inputs, np.logical_and.reduce([part.holds for part in parts]))
        group_of.update(dict.fromkeys(inputs, joined))
    return [group for j, group in sorted(group_of.items()) if j == group.inputs[0]]
