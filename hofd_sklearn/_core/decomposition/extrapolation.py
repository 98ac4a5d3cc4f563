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


def extend(component: Component, scales: Sequence[Scale | None]) -> Component:
    """Add a node beyond each end of the numeric axes, on the chord of the outer part.

    A heavy tail holds few rows and reaches far, so there the chord is followed only as far as
    it agrees with the slope further in. An axis without a scale has no ends.
    """
    axes, values, mass = list(component.axes), component.values, component.mass
    for k, (axis, scale) in enumerate(zip(axes, scales, strict=True)):
        if scale is None or axis.categorical or len(axis.nodes) < 2:
            continue
        heavy = bool(scale.gaps) or scale.curved is not scale.linear
        reach = _REACH_OF_LINE if heavy and _is_line(component) else _REACH
        ends, places = axis.nodes[[0, -1]], [0, len(axis.nodes) + 1]
        inward = _CHORD * (scale.curved[-1] - scale.curved[0]) * np.array([1, -1])
        anchors = np.interp(scale.curved[[0, -1]] + inward, scale.curved, scale.values)
        outer = ends + reach * (ends - anchors)
        if not (-np.inf < outer[0] < ends[0] and ends[1] < outer[1] < np.inf):
            continue
        table = values.swapaxes(k, -1)
        middle = np.interp([0.5, 0.5], scale.rank, scale.values)
        cell, share = axis.locate(np.concatenate([ends, anchors, middle]))
        read = table[..., cell] * (1 - share) + table.take(cell + 1, -1, mode="clip") * share
        last, inner, centre = read[..., :2], read[..., 2:4], read[..., 4:]
        rise = reach * (last - inner)
        if heavy:
            slopes = (last - inner) * (anchors - middle), (inner - centre) * (ends - anchors)
            rise *= _straightness(*slopes)
        values, mass = values.take(_longer(axis), k), mass.take(_longer(axis), k)
        values.swapaxes(k, -1)[..., places], mass.swapaxes(k, -1)[..., places] = last + rise, 0.0
        axes[k] = replace(axis, nodes=np.concatenate([outer[:1], axis.nodes, outer[1:]]))
    return replace(component, axes=tuple(axes), values=values, mass=mass)


def _is_line(component: Component) -> bool:
    """Tell whether a component is a straight line in one input, where that is not missing."""
    if len(component.axes) > 1:
        return False
    nodes = component.axes[0].nodes
    mass = component.mass[: len(nodes)] + 1e-12
    x, y = (standardise(part, mass)[0] for part in (nodes, component.values[: len(nodes)]))
    return bool((mass @ (x * y) / mass.sum()) ** 2 > 1 - _OFF_LINE)


def _longer(axis: Axis) -> Array:
    """Return the axis's places, with the two ends taken twice."""
    count = len(axis.nodes)
    return np.concatenate([[0], np.arange(count), np.arange(count - 1, axis.size)])


def _straightness(outer: Array, inner: Array) -> Array:
    """Return 1 where two slopes are equal, falling to 0 as they differ."""
    return np.maximum(2 * outer * inner / (outer**2 + inner**2 + 1e-300), 0.0) ** 2


def extend_errors(errors: Array, axes: Sequence[Axis], extended: Sequence[Axis]) -> Array:
    """Add the nodes that `extend` added to a table of standard errors, which grow out there."""
    for k, (axis, longer) in enumerate(zip(axes, extended, strict=True)):
        if longer.size > axis.size:
            errors = errors.take(_longer(axis), k)
            errors.swapaxes(k, -1)[..., [0, len(axis.nodes) + 1]] *= _REACH
    return errors
