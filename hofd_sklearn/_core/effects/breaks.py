"""Jumps and kinks, which no single window follows."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..component import Axis
from ..model.block import Block
from ..model.input import Input
from ..spec import Array
from .curves import single_block

#: The places tried around a break, counted in distinct values. The criterion averages them.
_NEARBY = {"jump": (0, 1, 2, 4, 8), "kink": (0, 16)}


class Margin(NamedTuple):
    """The working weights, the residuals and the rows, summed at fine nodes along a line.

    ``shared`` has the weighted sums of the model's functions, turned to a unit posterior.
    """

    nodes: Array
    mass: Array
    sums: Array
    shared: Array
    noise: float
    rows: Array


class Found(NamedTuple):
    """A break: its kind, the node at or after which it lies, and its log likelihood ratio."""

    kind: str
    node: int
    gain: float


def find_breaks(t: Array, margin: Margin, least: float, most: int = 6) -> list[Found]:
    """Scan for the jumps and kinks, in the coordinate t, that the model cannot follow."""
    mass, sums, shared = margin.mass, margin.sums, margin.shared
    below, found = np.cumsum(margin.rows), list[Found]()
    # One or two rows that stand apart are outliers.
    possible = np.minimum([below, below - margin.rows], below[-1] - below)[:, :-1] > 2.5

    def jumps_and_kinks(values: Array) -> Array:
        """Sum the values times sign(t - c), and times |t - c|, for c after or at each node."""
        plain, moment = (np.cumsum(part, axis=-1) for part in (values, values * t))
        plain, moment = (part[..., -1:] - 2 * part[..., :-1] for part in (plain, moment))
        return np.stack([plain, moment - t[:-1] * plain], axis=-2)

    total, first, second = mass.sum(), mass @ t, mass @ t**2
    squares = np.array([np.full(len(t), total), second - 2 * first * t + total * t**2])[:, :-1]
    # The small surplus allows for the rounding of the rows to the nodes.
    variance = (1 + 1e-5) * squares - (jumps_and_kinks(shared) ** 2).sum(axis=0)
    while True:
        seen = jumps_and_kinks(sums)
        usable = possible & (variance > 1e-12)
        gain = np.divide(seen**2, 2 * margin.noise * variance, np.zeros_like(seen), where=usable)
        best = is_kink, k = divmod(int(gain.argmax()), len(t) - 1)
        # The lesser peaks may be echoes of the first.
        if gain[best] <= max(least, found[0].gain / 3 if found else 0):
            return found
        found.append(Found("kink" if is_kink else "jump", k, gain[best]))
        if len(found) == most:
            return found
        shape = np.abs(t - t[k]) if is_kink else 2.0 * (t > t[k]) - 1
        left = (mass * shape - shared.T @ (shared @ shape)) / np.sqrt(variance[best])
        sums = sums - left * (seen[best] / np.sqrt(variance[best]))
        variance, shared = variance - jumps_and_kinks(left) ** 2, np.vstack([shared, left])


def break_functions(x: Input, kind: str, place: int) -> tuple[Axis, Array]:
    """Return a jump or kink at places around the distinct value of this number."""
    values, t = x.scale.values, x.coordinates[0]
    steps = np.array(_NEARBY[kind]) * (1 if kind == "jump" else x.n_values / 1000)
    places = place + np.rint([-steps, steps]).astype(int)
    places = np.unique(np.clip(places, int(kind == "kink"), x.n_values - 2))
    if kind == "jump":
        axis = x.axis_at(values[np.append(places, places + 1)])
        return axis, x.centred(axis, 1.0 * (axis.nodes > values[places, None]))
    axis = x.axis_at(np.append(x.axis(15).nodes, values[places]))
    return axis, x.centred(axis, np.abs(x.at(t, axis) - t[places, None]))


def break_block(x: Input, kind: str, place: int, cost: float) -> list[Block]:
    """Return the block of a break in a main term."""
    axis, functions = break_functions(x, kind, place)
    block = single_block(kind, x, axis, list(functions[:, None]), cost)
    return [replace(block, key=(*block.key, place))]
