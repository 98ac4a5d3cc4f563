"""Proposals for the main terms: breaks, cycles, poles and finer curves."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..effects import curves
from ..effects.curves import E
from ..effects.breaks import Margin, break_block, find_breaks
from ..effects.cycles import cycle_block, periodogram
from ..effects.poles import with_pole
from ..grid import transfer
from ..model.block import Block
from ..model.input import Input
from ..model.predictor import Predictor
from ..spec import Array
from .probe import ResidualSums
from .state import State


def main_proposals(
    state: State, j: int, predictor: Predictor, sums: ResidualSums
) -> Iterator[tuple[float, Block]]:
    """Yield the blocks that the residual along one input calls for, each with its likely gain."""
    x, axis = state.inputs[j], state.probe.axes[j]
    own = [
        transfer(basis.tables(predictor.beliefs[block].root), basis.axes, (axis,))
        for block in state.by_term.get((j,), [])
        if predictor.beliefs[block].root.size
        for basis in block.bases
    ]
    count = len(axis.nodes)
    smooth = np.concatenate([np.zeros((0, axis.size)), *own])[:, :count]
    rows = x.mass_on(axis)[:count] * state.n_rows
    margin = Margin(axis, sums.mass[j], sums.sums[j], smooth, predictor.noise, rows)
    cost = np.log(len(state.inputs) * min(x.n_values, 20)) + E("BC",1)
    least = max(cost*E("BL",1), state.least_gain(predictor))

    gains = [0.0]
    for found in find_breaks(x.at(x.coordinates[0], axis), margin, least) if E("BR",1) else []:
        gains.append(found.gain)
        place = _place(state, x, predictor, found.value) if found.kind == "jump" else None
        place = int(np.searchsorted(x.scale.values, found.value)) if place is None else place
        yield found.gain, break_block(x, found.kind, place, cost)

    modes = state.modes.get((j,), 0)
    cycles, gain = periodogram(x.at(x.scale.linear, axis), margin)
    if len(gain) and E("CY",1):
        peak = gain.argmax()
        price = cost + np.log(1 + cycles[-1] / 20)
        if gain[peak] > max(least, price + 2, max(gains)) and cycles[peak] > 3:
            yield gain[peak], cycle_block(x, cycles[peak], price)
            return
    if x.coordinates[0] is not x.scale.linear:
        cycles, gain = periodogram(x.at(x.spacing, axis), margin)
    finer = 2 * modes or curves.MODES
    detail = _band_gain(cycles, gain, modes, finer * 2)
    if detail > max(least, max(gains)) and finer <= min(curves.MOST_MODES, 2 * x.n_values) and E("FI",1):
        state.modes[j,] = finer
        if block := curves.curve(x, state.kernel, finer):
            yield np.inf, block
    elif (end := _pole(margin, least)) is not None and j not in state.poles and state.adaptive and E("PL",1):
        state.poles.add(j)
        state.inputs[j] = x = with_pole(x, end)
        if block := curves.curve(x, state.kernel, modes or curves.MODES):
            yield np.inf, block


def _band_gain(cycles: Array, gain: Array, first: int, last: int) -> float:
    """Return the log likelihood ratio for a random effect on the best run of cosines from one."""
    band = gain[(2 * cycles > first) & (2 * cycles <= last)][::2]
    df = np.arange(1, len(band) + 1)
    ratio = np.maximum(np.cumsum(band) / df, 1.0)
    return float((df * (ratio - 1 - np.log(ratio)) / 2).max(initial=0.0))


def _pole(margin: Margin, least: float) -> int | None:
    """Return the end of the axis whose outer hundredth holds most of the misfit, if one does."""
    misfit = margin.sums**2 / (margin.noise * margin.mass + 1e-300) / 2
    outer = max(len(misfit) // 100, 2)
    ends = misfit[:outer].sum(), misfit[-outer:].sum()
    return -int(np.argmax(ends)) if max(ends) > max(misfit.sum() / 2, 2 * least) else None


def _place(state: State, x: Input, predictor: Predictor, value: float) -> int | None:
    """Find among the rows at hand where a jump lies, which the fine axis tells only roughly."""
    nodes, values = state.probe.axes[x.position].nodes, x.scale.values
    if len(nodes) == len(values):
        return None
    k = np.searchsorted(nodes, value)
    low, high = nodes[max(k - 1, 0)], nodes[min(k + 2, len(nodes) - 1)]
    weight, residual = (part[state.model.predictors.index(predictor)] for part in state.residuals)
    column = state.model.rows.columns[x.position]
    near = np.flatnonzero((low <= column) & (column <= high))
    if not len(near):
        return None
    near = near[np.argsort(column[near])]
    # A jump that was smoothed over leaves residuals of one sign before it, and the other after.
    run = np.abs(np.cumsum(weight[near] * residual[near]))
    return int(np.searchsorted(values, column[near[run.argmax()]]))
