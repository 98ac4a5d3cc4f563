"""Searching a term's bandwidths, degrees and shrinkages for the least leave-one-out error."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from ..grids.grid import Grid
from ..grids.nodes import FINEST_WINDOW, n_nodes
from ..spec import Array, Term
from .binned import BinnedFit
from .objective import Objective, Score
from .polynomial import Choice

#: So wide a window that the local polynomial is a global one.
GLOBAL = 100.0
_LADDER = (GLOBAL, *(float(f"{2.0 * 2 ** (-k / 2):.3g}") for k in range(22)))
_LEAST_SHRINKAGE = 4.0**-4

Bandwidth = tuple[float, ...]
#: Solves the local systems of a bandwidth, for several degrees.
Solve = Callable[[Bandwidth, tuple[int, ...]], BinnedFit]
Rungs = tuple[int, ...]


def candidate_degrees(term: Term) -> tuple[int, ...]:
    """Return the degrees tried; a cubic in three inputs has too many coefficients."""
    return (0, 1, 2, 3) if len(term) < 3 else (0, 1, 2)


def every_shrinkage(total: float, ratio: float) -> Array:
    """Return shrinkages in steps of ``ratio``, from next to none to all the rows."""
    steps = np.log(max(total, 4.0) / _LEAST_SHRINKAGE) / np.log(ratio)
    return _LEAST_SHRINKAGE * ratio ** np.arange(int(steps) + 1)


def search_window(
    objective: Objective,
    solve: Solve,
    degrees: tuple[int, ...],
    start: Choice | float,
    bar: float,
) -> Score:
    """Find a bandwidth, degree and shrinkage, near a choice or by a scan down to a bandwidth.

    The scan's best is refined only if its error is below ``bar``.
    """
    grid = objective.grid

    def score(h: Bandwidth, near: Choice | None) -> Score:
        if near is None:
            shrinkages = every_shrinkage(grid.rows.total, 32.0)
        else:
            shrinkages = np.maximum(near.shrinkage * np.array([0.25, 1, 4]), _LEAST_SHRINKAGE)
        return objective.best(solve(h, degrees), h, degrees, shrinkages)

    found = _search_bandwidth(grid, score, start, bar)
    return (
        score(found.choice.bandwidth, found.choice)
        if found.choice and not isinstance(start, Choice)
        else found
    )


def search_request(
    objective: Objective,
    solve: Solve,
    bandwidth: Bandwidth | None,
    degrees: tuple[int, ...],
    shrinkages: Array,
) -> Score:
    """Choose what the user left open: among ``degrees``, and the bandwidth if it is None."""

    def score(h: Bandwidth, near: Choice | None = None) -> Score:
        return objective.best(solve(h, degrees), h, degrees, shrinkages)

    return score(bandwidth) if bandwidth else _search_bandwidth(objective.grid, score, 0.0, np.inf)


def _depths(grid: Grid) -> list[int]:
    """Return each axis's last rung on the ladder: the least bandwidth that it can resolve."""
    depths = []
    for scale, axis in zip(grid.scales, grid.axes, strict=True):
        smallest = GLOBAL
        if not axis.categorical and len(axis.nodes) > 1:
            window = np.interp(axis.nodes, scale.values, scale.window)
            spacing = (window[-1] - window[0]) / n_nodes(len(grid.term), len(grid.rows))
            smallest = min(max(FINEST_WINDOW * spacing, 0.2 * np.diff(window).min()), GLOBAL)
        depths.append(sum(h >= smallest for h in _LADDER) - 1)
    return depths


def _search_bandwidth(
    grid: Grid,
    score: Callable[[Bandwidth, Choice | None], Score],
    start: Choice | float,
    bar: float,
) -> Score:
    """Scan windows that are equal along all axes, then descend one axis at a time.

    The scan comes first because the error is flat until a window resolves the signal. The
    descent is made only from an error below ``bar``.
    """
    depths = _depths(grid)
    seen: dict[Rungs, Score] = {}

    def best_of(places: Iterable[Sequence[int]], near: Choice | None) -> Rungs:
        for place in places:
            rungs = tuple(min(max(k, 0), depth) for k, depth in zip(place, depths, strict=True))
            if rungs not in seen:
                seen[rungs] = score(tuple(_LADDER[k] for k in rungs), near)
        return min(seen, key=lambda rungs: seen[rungs].error)

    def around(rungs: Rungs, stride: int) -> Iterator[Sequence[int]]:
        for axis in range(len(rungs)):
            for step in (-stride, stride):
                yield [k + step * (i == axis) for i, k in enumerate(rungs)]

    strides: tuple[int, ...] = (1,)
    if isinstance(start, Choice):
        best = best_of([[_LADDER.index(h) for h in start.bandwidth]], start)
    else:
        rungs = (
            k for k in (0, *range(3, max(depths) + 2, 2)) if _LADDER[min(k, max(depths))] >= start
        )
        best = best_of(((k,) * len(depths) for k in rungs), None)
        strides = (3, 1) if len(depths) > 1 else strides
    for stride in strides if seen[best].error < bar else ():
        while (better := best_of(around(best, stride), seen[best].choice)) != best:
            best = better
    return seen[best]
