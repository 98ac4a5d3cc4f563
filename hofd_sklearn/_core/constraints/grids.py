"""The tables of the constrained inputs, and the grids that their repair needs."""

from __future__ import annotations

from collections.abc import Mapping, Set
from dataclasses import replace
from math import prod

from ..grid import Axes, shape_of
from ..model.joint import JointModel
from ..model.predictor import Predictor
from ..spec import Structure, Term
from .rises import Table, constraints_on

#: The most nodes of a finer grid, and of its faces, on which the projection is cubic.
_MOST_NODES, _MOST_ON_FACES = 30_000, 3_000


def tables_of(
    inputs: Set[int], predictor: Predictor, model: JointModel, grids: Mapping[Term, Axes]
) -> list[Table]:
    """Return some inputs' main terms, and their interactions that are not zero."""
    return [
        Table(u, grids[u], values)
        for u, values in predictor.tables(grids, model.blocks).items()
        if not inputs.isdisjoint(u) and (len(u) == 1 or values.any())
    ]


def falling_inputs(model: JointModel, structure: Structure) -> set[int]:
    """Return the inputs whose constraints some predictor may break."""
    falling: set[int] = set()
    if constraints := constraints_on(model.grids, structure):
        for predictor in model.predictors:
            tables = tables_of(structure.monotone.keys(), predictor, model, model.grids)
            falling |= {c.position for c in constraints if c.least(c.families(tables)).min() < 0}
    return falling


def refined(model: JointModel, falling: Set[int]) -> JointModel:
    """Give the largest interactions the nodes of the main terms whose falls they must mend."""
    grids, finer = model.grids, {}
    for term, axes in grids.items():
        if falling.isdisjoint(term) or any({*term} < {*u} for u in grids):
            continue
        wanted = tuple(grids[(j,)][0] if j in falling else axes[k] for k, j in enumerate(term))
        size = prod(shape_of(wanted))
        on_faces = sum(size // axis.size for axis in wanted)
        if prod(shape_of(axes)) < size <= _MOST_NODES and on_faces <= _MOST_ON_FACES:
            finer[term] = wanted
    # The rows' masses on the grids come with a new expansion.
    return replace(model, reported={**model.reported, **finer}, expansion=None) if finer else model
