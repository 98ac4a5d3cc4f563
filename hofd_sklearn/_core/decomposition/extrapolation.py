"""The rule for values beyond the training range."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..component import Axis, Component
from ..rows import standardise
from ..scales import Scale
from ..spec import Array

#: The chord spans this share of the range, measured with the tails drawn in.
_CHORD = 1 / 8
#: The line goes on for this many chord lengths. The second is for a straight term of a
#: heavy-tailed input, whose next row can lie several ranges away.
_REACH, _REACH_OF_LINE = 4.0, 16.0
#: The share of its variance that such a term may have off the line.
_OFF_LINE = 0.01


def extend(component: Component, scales: Sequence[Scale]) -> Component:
    """Add a node beyond each end of the numeric axes, on the chord of the outer part.

    A heavy tail holds few rows and reaches far, so there the chord is followed only as far as
    it agrees with the slope further in.
    """
    axes, values, mass = list(component.axes), component.values, component.mass
    for k, (axis, scale) in enumerate(zip(axes, scales, strict=True)):
        if axis.categorical or len(axis.nodes) < 2:
            continue
        heavy = bool(scale.gaps) or scale.curved is not scale.linear
        reach = _REACH_OF_LINE if heavy and _is_line(component) else _REACH
        ends, places = axis.nodes[[0, -1]], [0, len(axis.nodes)]
        inward = _CHORD * (scale.curved[-1] - scale.curved[0]) * np.array([1, -1])
        anchors = np.interp(scale.curved[[0, -1]] + inward, scale.curved, scale.values)
        outer = ends + reach * (ends - anchors)
        if not (-np.inf < outer[0] < ends[0] and ends[1] < outer[1] < np.inf):
            continue
        table = np.moveaxis(values, k, -1)
        last, inner = _read(table, axis, ends), _read(table, axis, anchors)
        rise = reach * (last - inner)
        if heavy:
            middle = np.interp([0.5, 0.5], scale.rank, scale.values)
            rise *= _straightness(
                (last - inner) * (anchors - middle),
                (inner - _read(table, axis, middle)) * (ends - anchors),
            )
        values = np.moveaxis(np.insert(table, places, last + rise, axis=-1), -1, k)
        mass = np.insert(mass, places, 0.0, axis=k)
        axes[k] = replace(axis, nodes=np.insert(axis.nodes, places, outer))
    return replace(component, axes=tuple(axes), values=np.ascontiguousarray(values), mass=mass)


def _is_line(component: Component) -> bool:
    """Tell whether a component is a straight line in one input, where that is not missing."""
    if len(component.axes) > 1:
        return False
    nodes = component.axes[0].nodes
    mass = component.mass[: len(nodes)] + 1e-12
    x, y = (standardise(part, mass)[0] for part in (nodes, component.values[: len(nodes)]))
    return bool((mass @ (x * y) / mass.sum()) ** 2 > 1 - _OFF_LINE)


def _read(table: Array, axis: Axis, x: Array) -> Array:
    cell, share = axis.locate(x)
    return table[..., cell] * (1 - share) + table[..., np.minimum(cell + 1, axis.size - 1)] * share


def _straightness(outer: Array, inner: Array) -> Array:
    """Return 1 where two slopes are equal, falling to 0 as they differ."""
    return np.maximum(2 * outer * inner / (outer**2 + inner**2 + 1e-300), 0.0) ** 2


def extend_errors(errors: Array, axes: Sequence[Axis], extended: Sequence[Axis]) -> Array:
    """Add the nodes that `extend` added to a table of standard errors, which grow out there."""
    for k, (axis, longer) in enumerate(zip(axes, extended, strict=True)):
        if longer.size > axis.size:
            ends = errors.take([0, len(axis.nodes) - 1], axis=k)
            errors = np.insert(errors, [0, len(axis.nodes)], _REACH * ends, axis=k)
    return errors
