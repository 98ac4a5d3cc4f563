"""Where a binned response of one input seems to jump or kink.

A cosine series stands in for the local fit, its length for the bandwidth. That makes every
place and many bandwidths testable with a few small matrix products.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..grids.grid import Grid
from ..smoothing.objective import DF_COST
from ..spec import Array

#: What a break must save, in noise variances. The search over places finds about half of
#: this by chance, and jumps have more distinct places than kinks.
_JUMP_COST, _KINK_COST = 13.0, 9.0
#: The least share of the rows on each side of a break, in a main term and in a pair, and the
#: bounds on that in rows.
_MIN_SHARE, _MIN_PAIR_SHARE, _SIDE_ROWS = 0.002, 0.04, (8, 400)
#: Shapes this many nodes apart, or fewer, are one break.
_APART = 2
#: The longest series, and the shares of its best length beside which breaks are tried.
_MAX_WAVES, _LENGTHS = 48, (0, 0.15, 0.5, 1)


class Suspect(NamedTuple):
    """A break between two input values: a kink at ``kink``, or else a ``jump`` somewhere.

    ``left`` is the fit at the nodes, continued from the left of the break.
    """

    low: float
    high: float
    kink: float | None
    jump: float
    left: Array


def suspects(
    line: Grid, mass: Array, sums: Array, noise: float, least: float, most: int, in_pair: bool
) -> list[Suspect]:
    """Return up to ``most`` breaks, which each save more than their cost and ``least``."""
    below = np.cumsum(line.mass[: len(line.axes[0].nodes)])
    side = np.clip(below[-1] * (_MIN_PAIR_SHARE if in_pair else _MIN_SHARE), *_SIDE_ROWS)
    places = np.flatnonzero((below >= side) & (below[-1] - below >= side))
    places = places[places > 0]
    if len(below) < 8 or not len(places) or most < 1:
        return []
    root = np.sqrt(np.maximum(mass, 0.0) + 1e-9)
    target, shapes = sums / root, _shapes(line, places) * root[:, None]
    # One function of the other input describes a pair too roughly to show its kinks.
    costs = [_JUMP_COST, _JUMP_COST, np.inf if in_pair else _KINK_COST]
    cost = np.maximum(noise * np.repeat(costs, len(places)), least)
    waves = line.waves(np.arange(1, min(len(below) // 2, _MAX_WAVES)))
    series = np.linalg.qr((np.concatenate([line.basis, waves]) * root).T)[0]
    chosen, smooth = _best_mix(series, len(line.basis), shapes, target, noise, cost, most)
    if not chosen:
        return []
    design = np.hstack([shapes[:, chosen], smooth])
    sizes = np.linalg.lstsq(design, target, rcond=None)[0]
    picks = np.array(chosen)
    return _merged(
        line,
        places[picks % len(places)],
        picks >= 2 * len(places),
        sizes[: len(picks)],
        design / root[:, None] * sizes,
    )


def _best_mix(
    series: Array, fixed: int, shapes: Array, target: Array, noise: float, cost: Array, most: int
) -> tuple[list[int], Array]:
    """Return the shapes and the leading part of ``series``, at least ``fixed``, that pay best.

    Breaks pay by letting the series be shorter, and a staircase only once most steps are in.
    So shapes are selected beside several lengths of it.
    """
    explained, price = np.cumsum((target @ series) ** 2)[fixed - 1 :], 2 * DF_COST * noise
    worth = explained - price * np.arange(len(explained))
    n_waves, best = int(worth.argmax()), worth.max()
    # They can pay for no more than the waves they replace and the signal that those miss.
    missed = target @ target - explained[n_waves] - 0.5 * (len(target) - fixed - n_waves) * noise
    mix: tuple[list[int], Array] = [], series
    for length in sorted({int(n_waves * share) for share in _LENGTHS}):
        part, budget = (
            series[:, : fixed + length],
            price * (n_waves - length) + max(missed, cost[0]),
        )
        room = min(int(budget / cost.min()), most)
        gain, picked = _select(_without(part, shapes), _without(part, target), cost, room)
        if picked and worth[length] + gain > best:
            best, mix = worth[length] + gain, (picked, part)
    return mix


def _merged(line: Grid, nodes: Array, is_kink: Array, sizes: Array, parts: Array) -> list[Suspect]:
    """Read close shapes as one break, since no one shape fits a large break exactly.

    ``parts`` has a column for each fitted function, the shapes first.
    """
    x, order, found = line.axes[0].nodes, np.argsort(nodes), []
    linear, fitted = line.scales[0].at(line.scales[0].linear, x), parts.sum(axis=1)[: len(x)]
    for group in np.split(order, np.flatnonzero(np.diff(nodes[order]) > _APART) + 1):
        ends = [nodes[group[0]] - 1, min(nodes[group[-1]] + 2, len(x) - 1)]
        # How far the fit from the right lies above the fit from the left, at each node.
        bends = 2 * (linear[:, None] - linear[nodes[group]])
        gap = np.where(is_kink[group], bends, 1.0) @ sizes[group]
        low, high = gap[ends]
        kink = x[ends[0]] + np.ptp(x[ends]) * low / (low - high) if low * high < 0 else None
        shapes = parts[: len(x), group].sum(axis=1)
        left = fitted - shapes + shapes[ends[0]]
        found.append(Suspect(x[ends[0]], x[ends[1]], kink, shapes[ends[1]] - shapes[ends[0]], left))
    return found


def _shapes(line: Grid, places: Array) -> Array:
    """Return jumps on nodes, jumps between nodes, and kinks, as linear binning blurs them."""
    scale, x = line.scales[0], line.values[0]
    offset = np.arange(len(x))[:, None] - places
    linear = scale.at(scale.linear, x)
    kinks = np.abs(linear[:, None] - linear[places])
    kinks += (offset == 0) * (linear[places + 1] - linear[places - 1]) / 6
    on_nodes = np.clip(offset / 2 + 0.5, 0, 1)
    return np.hstack([on_nodes, np.clip(0.75 * offset + 0.125, 0, 1), kinks])


def _without(basis: Array, functions: Array) -> Array:
    return functions - basis @ (basis.T @ functions)


def _select(shapes: Array, target: Array, cost: Array, most: int) -> tuple[float, list[int]]:
    """Pick shapes greedily, then reconsider each; return their net saving too."""
    floor = 1e-7 * (shapes**2).sum(axis=0) + 1e-300
    lengths, overlaps = (shapes**2).sum(axis=0), target @ shapes

    def best_beside(picked: list[int]) -> tuple[int, float, float]:
        """Return the best further shape, its net saving, and that of those picked."""
        basis = np.linalg.qr(shapes[:, picked])[0]
        along, explained = basis.T @ shapes, target @ basis
        left = np.maximum(lengths - (along**2).sum(axis=0), floor)
        saving = (overlaps - explained @ along) ** 2 / left - cost
        return int(saving.argmax()), saving.max(), explained @ explained - cost[picked].sum()

    picked: list[int] = []
    while len(picked) < most and (found := best_beside(picked))[1] > 0:
        picked.append(found[0])
    for _ in range(len(picked) if len(picked) > 1 else 0):
        picked.pop(0)
        if (found := best_beside(picked))[1] > 0:
            picked.append(found[0])
    return (best_beside(picked)[2] if picked else 0.0), picked
