"""Jumps and kinks, which no single window follows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..component import Axis
from ..model.block import Block
from ..model.input import Input
from ..spec import Array
from .curves import single_block, E

#: The places tried around a break, counted in distinct values. The criterion averages them.
_NEARBY = {"jump": (0, 1, 2, 4, 8), "kink": (0, 16)}


class Margin(NamedTuple):
    """The working weights and residuals, summed on a fine axis of one input, less missing values.

    ``smooth`` holds the term's present functions there, scaled to have unit priors.
    """

    axis: Axis
    mass: Array
    sums: Array
    smooth: Array
    noise: float
    rows: Array


class Found(NamedTuple):
    """A break: its kind, the value at or after which it lies, and its log likelihood ratio."""

    kind: str
    value: float
    gain: float


def find_breaks(t: Array, margin: Margin, least: float) -> list[Found]:
    """Scan for the jumps and kinks, in the coordinate t, that the present curve cannot follow."""
    mass, sums, found = margin.mass, margin.sums, []
    smooth = np.vstack([margin.smooth, np.full(len(t), 1e3)])
    below = np.cumsum(margin.rows)[:-1]
    # One or two rows that stand apart are outliers.
    possible = (below > 2.5) & (margin.rows.sum() - below > 2.5)

    def jumps_and_kinks(values: Array) -> Array:
        above = np.cumsum(values[..., :0:-1], axis=-1)[..., ::-1]
        moment = np.cumsum((values * t)[..., :0:-1], axis=-1)[..., ::-1]
        return np.stack([above, moment - t[:-1] * above], axis=-2)

    plain, weighted = jumps_and_kinks(mass), jumps_and_kinks(mass * t)
    squares = np.array([plain[0], weighted[1] - t[:-1] * plain[1]])
    white = np.linalg.solve(np.linalg.cholesky((smooth * mass) @ smooth.T + np.eye(len(smooth))), smooth)
    variance = squares - (jumps_and_kinks(white * mass) ** 2).sum(axis=0)
    while len(found) < 6:
        seen = jumps_and_kinks(sums)
        usable = possible & (variance > 1e-7 * squares + 1e-12)
        gain = np.divide(seen**2, 2 * margin.noise * variance, out=np.zeros_like(seen), where=usable)
        is_kink, k = np.unravel_index(gain.argmax(), gain.shape)
        # The lesser peaks may be echoes of the first.
        if gain[is_kink, k] < max(least, found[0].gain / 3 if found else 0):
            break
        found.append(Found("kink" if is_kink else "jump", margin.axis.nodes[k], gain[is_kink, k]))
        shape = np.maximum(t - t[k], 0.0) if is_kink else 1.0 * (t > t[k])
        shape = (shape - white.T @ (white @ (mass * shape))) / np.sqrt(variance[is_kink, k])
        sums = sums - mass * shape * (shape @ sums)
        variance = variance - jumps_and_kinks(mass * shape) ** 2
        white = np.vstack([white, shape])
    return found


def break_functions(x: Input, kind: str, place: int) -> tuple[Axis, Array]:
    """Return a jump or kink at places around the distinct value of this number."""
    values, t = x.scale.values, x.coordinates[0]
    steps = np.array(_NEARBY[kind]) * (1 if kind == "jump" else x.n_values / 1000)
    places = np.unique(np.clip(place + np.rint([-steps, steps]).astype(int), 0, x.n_values - 2))
    if kind == "jump":
        axis = x.axis_at(values[np.append(places, places + 1)])
        return axis, x.centred(axis, 1.0 * (axis.nodes > values[places, None]))
    axis = x.axis_at(np.append(x.axis(15).nodes, values[places]))
    return axis, x.centred(axis, np.abs(x.at(t, axis) - t[places, None]))


def break_block(x: Input, kind: str, place: int, cost: float) -> Block:
    """Return the block of a break in a main term."""
    axis, functions = break_functions(x, kind, place)
    block = single_block(kind, x, axis, list(functions[:, None]), cost)
    return Block((kind, block.term, place), block.bases, block.priors, cost)
