"""Jumps and kinks, which no single window follows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..component import Axis
from ..model.block import Block, block_of_choices
from ..model.break_shapes import BreakShapes
from ..model.input import Input
from ..search.kind import Kind, Proposal
from ..search.margin import Margin, local_cost
from ..search.view import View
from ..spec import Array

#: The places tried around a break, counted in distinct values. The criterion averages them.
_NEARBY = {"jump": (0, 1, 2, 4, 8), "kink": (0, 16)}
#: Peaks with less than this share of the first one's gain may be its echoes.
_ECHO = 1 / 3
#: A break that keeps less variance than this beside the model is rounding.
_FOLLOWED = 1e-12


class Breaks(Kind):
    """They are found by a scan of all places along each number."""

    names = "jump", "kink"

    def propose(self, view: View) -> Iterator[Proposal]:
        """Yield the breaks that the model cannot follow."""
        for k, x, margin in view.margins():
            cost = local_cost(view, x)
            shapes = x.break_shapes(margin.at(x, x.coordinates[0]))
            for found in find_breaks(shapes, margin, view.threshold(k, cost)):
                score = view.working.weight[k] * view.working.residual[k]
                place = place_of(view, x, found, score)
                build = partial(_block, x, found.shape, place, cost)
                yield Proposal(found.gain, (found.shape, x.position, place), build, x.position)


class Found(NamedTuple):
    """A break: its shape, the node at or after which it lies, and its log likelihood ratio."""

    shape: str
    node: int
    gain: float


def find_breaks(shapes: BreakShapes, margin: Margin, least: float, most: int = 6) -> list[Found]:
    """Scan for the jumps and kinks that the model cannot follow."""
    t, mass, sums, shared = shapes.t, margin.mass, margin.sums, margin.shared
    possible, squares, found = shapes.possible(margin.rows), shapes.squares(mass), list[Found]()
    # The small surplus allows for the rounding of the rows to the nodes.
    variance = (1 + 1e-5) * squares - shapes.summed_squares(shared)
    while True:
        seen = shapes.sums(sums)
        usable = possible & (variance > _FOLLOWED)
        gain = np.divide(
            seen**2, 2 * margin.dispersion * variance, np.zeros_like(seen), where=usable
        )
        best = is_kink, k = divmod(int(gain.argmax()), len(t) - 1)
        # The lesser peaks may be echoes of the first.
        if gain[best] <= max(least, _ECHO * found[0].gain if found else 0):
            return found
        found.append(Found("kink" if is_kink else "jump", k, gain[best]))
        if len(found) == most:
            return found
        shape = (shapes.kinks(t[[k]]) if is_kink else 2 * shapes.jumps(t[[k]]) - 1)[0]
        left = (mass * shape - shared.T @ (shared @ shape)) / np.sqrt(variance[best])
        sums = sums - left * (seen[best] / np.sqrt(variance[best]))
        variance, shared = variance - shapes.sums(left) ** 2, np.vstack([shared, left])


def break_functions(x: Input, shape: str, place: int) -> tuple[Axis, Array]:
    """Return a jump or kink at places around the distinct value of this number."""
    values, t = x.scale.values, x.coordinates[0]
    steps = np.array(_NEARBY[shape]) * (1 if shape == "jump" else x.n_values / 1000)
    places = place + np.rint([-steps, steps]).astype(int)
    places = x.places(places, first=int(shape == "kink"))
    if shape == "jump":
        axis = x.axis_at(values[np.append(places, places + 1)])
        return axis, x.centred(axis, x.break_shapes(axis.nodes).jumps(values[places]))
    axis = x.axis_at(np.append(x.axis(15).nodes, values[places]))
    return axis, x.centred(axis, x.break_shapes(x.at(t, axis)).kinks(t[places]))


def place_of(view: View, x: Input, found: Found, score: Array) -> int:
    """Return the distinct value at which a break lies, which the scan's nodes tell only roughly."""
    nodes, values = view.scan.axes[x.position].nodes, x.scale.values
    low, high = nodes[max(found.node - 1, 0)], nodes[min(found.node + 2, len(nodes) - 1)]
    column = view.problem.sample.rows.columns[x.position]
    near = np.flatnonzero((low <= column) & (column <= high))
    if found.shape == "kink" or len(nodes) == len(values) or not len(near):
        return int(np.searchsorted(values, nodes[found.node]))
    near = near[np.argsort(column[near])]
    # A jump that was smoothed over leaves residuals of one sign before it, and the other after.
    return int(np.searchsorted(values, column[near[np.abs(np.cumsum(score[near])).argmax()]]))


def _block(x: Input, shape: str, place: int, cost: float) -> list[Block]:
    axis, functions = break_functions(x, shape, place)
    key = shape, (x.position,), place
    block = block_of_choices(key, x, axis, list(functions[:, None]), cost)
    return [replace(block, jumps=shape == "jump")]
