"""How far a sum of tables rises over each cell of a constrained input.

Tables are multilinear, so the least rise is found at nodes of the other inputs. Those of separate
pairs can be chosen apart, which makes it exact. Triples that share a further input are each taken
at their own worst, which is safe.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..component import Axis
from ..grid import Axes, merged, shape_of, transfer
from ..spec import Array, Structure, Term


class Table(NamedTuple):
    """A function of a term's inputs, on some grid."""

    term: Term
    axes: Axes
    values: Array


class Family(NamedTuple):
    """The largest of some ``terms`` is first, and holds the others.

    Their sum's ``rises`` run over the cells, and then over the nodes of the ``partners``.
    """

    terms: list[Term]
    partners: dict[int, Axis]
    rises: Array

    @property
    def least(self) -> Array:
        """The least rise over each cell."""
        return np.asarray(self.rises.reshape(len(self.rises), -1).min(axis=1))

    def worst(self, cells: Array) -> dict[int, Array]:
        """Return the partners' values at which each of some cells rises least."""
        if not self.partners:
            return {}
        lowest = self.rises[cells].reshape(len(cells), -1).argmin(axis=1)
        nodes = zip(self.partners, np.unravel_index(lowest, self.rises.shape[1:]), strict=True)
        return {j: self.partners[j].values[own] for j, own in nodes}


@dataclass(frozen=True, eq=False)
class Constraint:
    """Along input ``position``, ``sign`` times the prediction never falls.

    ``nodes`` are those of all the input's terms, without the missing one.
    """

    position: int
    sign: int
    nodes: Array

    def cells(self, axis: Axis) -> tuple[Array, Array]:
        """Return the cell of a coarser axis in which each cell lies, and its share of that."""
        cell = np.searchsorted(axis.nodes, self.nodes[:-1], side="right") - 1
        return cell, np.diff(self.nodes) / np.diff(axis.nodes)[cell]

    def families(self, tables: Iterable[Table]) -> list[Family]:
        """Return the rises of each of the input's largest terms, with the terms that it holds."""
        found: dict[Term, list[Table]] = {}
        own = (table for table in tables if self.position in table.term)
        for table in sorted(own, key=lambda table: -len(table.term)):
            # The main term has the most nodes, and no partner to share.
            above = (u for u in found if len(table.term) > 1 and {*table.term} <= {*u})
            found.setdefault(next(above, table.term), []).append(table)
        return [self._family(term, members) for term, members in found.items()]

    def least(self, families: Iterable[Family]) -> Array:
        """Return a lower bound of the rise of some families' sum over each cell."""
        return sum((family.least for family in families), np.zeros(len(self.nodes) - 1))

    def _family(self, term: Term, tables: list[Table]) -> Family:
        axes = {j: merged(*(t.axes[t.term.index(j)] for t in tables if j in t.term)) for j in term}
        total = np.zeros(shape_of(tuple(axes.values())))
        for table in tables:
            values = transfer(table.values, table.axes, tuple(axes[j] for j in table.term))
            total += values.reshape([axes[j].size if j in table.term else 1 for j in term])
        cell, share = self.cells(axes.pop(self.position))
        rises = np.diff(np.moveaxis(total, term.index(self.position), 0), axis=0)[cell]
        return Family([table.term for table in tables], axes, (self.sign * share * rises.T).T)


def constraints_on(grids: Mapping[Term, Axes], structure: Structure) -> list[Constraint]:
    """Return the constraints on the inputs that have more than one value."""
    found = (
        Constraint(j, sign, grids[(j,)][0].nodes[: structure.ordered.get(j)])
        for j, sign in structure.monotone.items()
    )
    return [constraint for constraint in found if len(constraint.nodes) > 1]
