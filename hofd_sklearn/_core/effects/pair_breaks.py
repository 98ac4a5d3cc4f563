"""Breaks within a pair: where one input switches the other's effect, or along a slanted line."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..grid import merged, transfer
from ..model.basis import Basis, orthonormal
from ..model.block import Block, Prior, unit_priors
from ..model.input import Input
from .breaks import break_functions

#: A slanted jump is as sharp as one cell of a grid with so many nodes a side.
_NODES = 81


def gate_block(x: Input, other: Input, kind: str, place: int, cost: float) -> list[Block]:
    """Return a break along x, times a line or a curve of the other input."""
    near, functions = break_functions(x, kind, place)
    # The projection needs nodes all along the input.
    axis = merged(near, x.axis(_NODES // 3))
    functions = transfer(functions, (near,), (axis,))
    basis, places = orthonormal(functions, x.mass_on(axis))
    features = other.features(4)
    parts = [(x.position, axis, basis), (other.position, *features.axes, *features.factors)]
    scales = np.diag(1 / (1 + np.arange(len(features)) * (not other.scale.categorical)))
    shapes = [scales] if other.scale.categorical else [scales[:, :1], scales]
    order = 1 if x.position < other.position else -1
    priors = [Prior(np.kron(*(at[:, None], shape)[::order])) for at in places.T for shape in shapes]
    term, axes, factors = zip(*parts[::order], strict=True)
    return [
        Block(
            ("gate", term, x.position, place),
            [Basis(term, axes, factors)],
            unit_priors(priors),
            cost,
        )
    ]


def slanted_block(
    inputs: Sequence[Input], angle: float, kind: str, offset: float, cost: float
) -> list[Block]:
    """Return a jump or kink across the line of this normal and offset, or one close to it."""
    axes = tuple(x.axis(_NODES) for x in inputs)
    a, b = (x.at(x.scale.linear, axis) for x, axis in zip(inputs, axes, strict=True))
    across = np.add.outer(np.cos(angle) * a, np.sin(angle) * b) - offset
    cell = np.maximum.outer(
        abs(np.cos(angle)) * np.gradient(a), abs(np.sin(angle)) * np.gradient(b)
    )
    shifted = across + np.array([-0.5, 0, 0.5])[:, None, None] * cell
    tables = np.clip(shifted / cell, -0.5, 0.5) if kind == "jump" else np.abs(shifted)
    term = tuple(x.position for x in inputs)
    priors = [Prior(root[:, None]) for root in np.eye(len(tables))]
    return [Block(("slanted", term), [Basis(term, axes, (tables,))], priors, cost)]
