"""Proposals for the main terms: breaks, cycles, poles and finer curves."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ..effects import curves
from ..effects.breaks import Margin, break_block, find_breaks
from ..effects.cycles import cycle_block, periodogram
from ..effects.poles import find_pole, with_pole
from ..grid import transfer
from ..model.block import Block
from ..model.input import Input
from ..model.predictor import Predictor
from ..model.prior import modes
from ..spec import Array
from .probe import ResidualSums
from .screening import likelihood_gain
from .state import Proposal, State

#: Outliers and ties imitate a break or a cycle far more often than a curve, so those cost more.
_BREAK_COST = 4.0


def main_proposals(state: State, sums: Sequence[ResidualSums]) -> Iterator[Proposal]:
    """Yield what the residuals along each number call for."""
    for k, (predictor, own) in enumerate(zip(state.model.predictors, sums, strict=True)):
        for j in state.probe.axes:
            yield from _proposals(state, state.inputs[j], k, margin(state, j, predictor, own))


def margin(state: State, j: int, predictor: Predictor, sums: ResidualSums) -> Margin:
    """Return the residual along an input, beside the functions that its term has."""
    axis, mass = state.probe.axes[j], sums.mass[j]
    own = [
        transfer(basis.tables(predictor.beliefs[block].root), basis.axes, (axis,))
        for block in state.by_term.get((j,), [])
        if predictor.beliefs[block].root.size
        for basis in block.bases
    ]
    functions = np.concatenate([np.full((1, axis.size), 1e3), *own])[:, : len(mass)]
    shared, left = whitened(functions, mass), sums.sums[j]
    if state.model.table:
        # With few passes, the functions have not quite taken up their part of the residual.
        left = left - shared.T @ (shared @ (left / (mass + 1e-300)))
    rows = state.probe.shares[j] * state.n_rows
    return Margin(axis.nodes, mass, left, shared, predictor.noise, rows)


def whitened(functions: Array, weight: Array) -> Array:
    """Weigh functions with unit priors, and turn them to have a unit posterior covariance."""
    weighted = functions * weight
    factor = np.linalg.cholesky(weighted @ functions.T + np.eye(len(functions)))
    return np.asarray(np.linalg.inv(factor) @ weighted)


def curve_gain(x: Input, margin: Margin, count: int) -> float:
    """Return the log likelihood ratio for the best run of cosines beyond the first ``count``."""
    t = np.interp(margin.nodes, x.scale.values, x.coordinates[0])
    waves = modes(t, 2 * count or curves.MODES)[3 + count :]
    shared, own = margin.shared @ waves.T, (waves * margin.mass) @ waves.T
    own += np.diag(1e-6 * own.diagonal() + 1e-9) - shared.T @ shared
    z = np.linalg.solve(np.linalg.cholesky(own), waves @ margin.sums)
    return float(likelihood_gain(np.cumsum(z**2) / margin.noise, np.arange(len(z)) + 1).max())


def _proposals(state: State, x: Input, k: int, margin: Margin) -> Iterator[Proposal]:
    j, values = x.position, x.scale.values
    price = np.log(len(state.inputs) * min(x.n_values, 20)) + 1
    cost = price + _BREAK_COST
    least = max(cost * (2 if state.model.table else 1), state.least_gain(state.model.predictors[k]))
    breaks = find_breaks(np.interp(margin.nodes, values, x.coordinates[0]), margin, least)
    best = max([least, *(found.gain for found in breaks)])

    cycles, gains = periodogram(np.interp(margin.nodes, values, x.scale.linear), margin)
    if len(gains) and gains[peak := gains.argmax()] > best and cycles[peak] > 3:
        key = "cycle", j, round(cycles[peak])
        yield Proposal(gains[peak], key, partial(cycle_block, x, cycles[peak], cost))
        breaks = []
    for kind, node, gain in breaks:
        weight, residual = (part[k] for part in state.residuals)
        place = jump_place(state, x, node, weight * residual) if kind == "jump" else None
        place = int(np.searchsorted(values, margin.nodes[node])) if place is None else place
        yield Proposal(gain, (kind, j, place), partial(break_block, x, kind, place, cost))

    count = max([0, *(block.modes for block in state.by_term.get((j,), []))])
    end = find_pole(margin, least) if state.adaptive and j not in state.poles else None
    if end is not None:
        yield Proposal(2 * best, ("pole", j), partial(_curve_with_pole, state, x, end, count))
    elif count < min(curves.MOST_MODES, x.n_values):
        # Where a pattern is too fine for the next cosines too, the periodogram shows it.
        band = gains[(2 * cycles > count) & (cycles <= 2 * count)][::2]
        gain = likelihood_gain(np.cumsum(band), np.arange(len(band)) + 1).max(initial=0.0)
        if breaks or not count:
            gain = max(gain, curve_gain(x, margin, count))
        if gain > max(
            least if state.model.table else price - 3, state.least_gain(state.model.predictors[k])
        ):
            finer = partial(curves.curve, x, state.kernel, 2 * count or curves.MODES)
            yield Proposal(gain, ("curve", j, count), finer)


def _curve_with_pole(state: State, x: Input, end: int, count: int) -> list[Block]:
    state.poles.add(x.position)
    state.inputs[x.position] = x = with_pole(x, end)
    return curves.curve(x, state.kernel, count or curves.MODES)


def jump_place(state: State, x: Input, node: int, residual: Array) -> int | None:
    """Find among the rows at hand where a jump lies, which the probe's nodes tell only roughly."""
    nodes, values = state.probe.axes[x.position].nodes, x.scale.values
    low, high = nodes[max(node - 1, 0)], nodes[min(node + 2, len(nodes) - 1)]
    column = state.model.rows.columns[x.position]
    near = np.flatnonzero((low <= column) & (column <= high))
    if len(nodes) == len(values) or not len(near) or state.model.table:
        return None
    near = near[np.argsort(column[near])]
    # A jump that was smoothed over leaves residuals of one sign before it, and the other after.
    return int(np.searchsorted(values, column[near[np.abs(np.cumsum(residual[near])).argmax()]]))
