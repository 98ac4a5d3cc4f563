"""The rule for values beyond the training range."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..component import Component
from ..grids.scales import Scale

#: The chord spans this share of the range, measured with the tails drawn in.
CHORD = 1 / 8
#: The line goes on for this many chord lengths.
REACH = 4.0


def extend(component: Component, scales: Sequence[Scale]) -> Component:
    """Add a node beyond each end of the numeric axes, on the chord of the outer part.

    The rule is linear and the same on every grid, so it commutes with sums of components.
    """
    axes, values, mass = list(component.axes), component.values, component.mass
    for k, (axis, scale) in enumerate(zip(axes, scales, strict=True)):
        if axis.categorical or len(axis.nodes) < 2:
            continue
        ends, places = axis.nodes[[0, -1]], [0, len(axis.nodes)]
        inward = CHORD * (scale.curved[-1] - scale.curved[0]) * np.array([1, -1])
        anchors = np.interp(scale.curved[[0, -1]] + inward, scale.curved, scale.values)
        outer = ends + REACH * (ends - anchors)
        if not (-np.inf < outer[0] < ends[0] and ends[1] < outer[1] < np.inf):
            continue
        cell, share = axis.locate(anchors)
        table = np.moveaxis(values, k, -1)
        inner = table[..., cell] * (1 - share) + table[..., cell + 1] * share
        last = table[..., [0, len(axis.nodes) - 1]]
        values = np.moveaxis(
            np.insert(table, places, last + REACH * (last - inner), axis=-1), -1, k
        )
        mass = np.insert(mass, places, 0.0, axis=k)
        axes[k] = replace(axis, nodes=np.insert(axis.nodes, places, outer))
    return replace(component, axes=tuple(axes), values=np.ascontiguousarray(values), mass=mass)
