"""Proposals for breaks within a pair: along a slanted line, or in one input's slope."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from ..effects.breaks import Margin, find_breaks
from ..effects.pair_breaks import gate_block, slanted_block
from ..model.basis import evaluate
from ..model.block import Block
from ..spec import Array, Term, subsets
from .mains import jump_place, whitened
from .state import State

#: The directions tried at each step of the search for a line, and the bins across it.
_ANGLES, _BINS = 8, 200


def pair_breaks(state: State, term: Term, k: int, cost: float) -> list[Block]:
    """Return the breaks that output k's residual shows in a pair."""
    model, predictor = state.model, state.model.predictors[k]
    weight, residual = (part[k] for part in state.residuals)
    blocks = [block for u in subsets(term) for block in state.by_term.get(u, [])]
    own = [predictor.beliefs[b].root.T @ model.design.of(b) for b in blocks]
    shared = whitened(np.concatenate([np.full((1, len(weight)), 1e3), *own]), weight)
    lines = np.vstack([model.rows.weight, weight, weight * residual, shared]).T.copy()
    least, breaks = max(2 * cost, state.least_gain(predictor)), []

    def margin(nodes: Array, cell: Array, times: Array) -> Margin:
        """Sum on some nodes, for functions along them that multiply ``times``."""
        spread = csr_array((times, cell, np.arange(len(cell) + 1)), (len(cell), len(nodes))).T
        sums = (spread @ lines).T
        rows, mass = (np.bincount(cell, line * times**2, len(nodes)) for line in lines.T[:2])
        return Margin(nodes, mass, sums[2], sums[3:], predictor.noise, rows)

    for j, other in (term, term[::-1]):
        if j not in state.probe.axes:
            continue
        x, axis, partner = state.inputs[j], state.probe.axes[j], state.inputs[other]
        cell, share = model.points.locate(j, axis)
        cell = np.minimum(cell + (share > 0.5), len(axis.nodes) - 1)
        for times in evaluate([partner.features(1)], model.points)[:3] * ~np.isnan(
            model.rows.columns[j]
        ):
            found = find_breaks(
                x.at(x.coordinates[0], axis), margin(axis.nodes, cell, times), least, 1
            )
            for kind, node, _ in found:
                place = jump_place(state, x, node, weight * residual * times)
                place = (
                    int(np.searchsorted(x.scale.values, axis.nodes[node]))
                    if place is None
                    else place
                )
                breaks += gate_block(x, partner, kind, place, cost)

    inputs = [state.inputs[j] for j in term]
    if any(x.scale.categorical or x.scale.has_missing or x.n_values < _ANGLES for x in inputs):
        return breaks
    a, b = (x.scale.at(x.scale.linear, model.rows.columns[x.position]) for x in inputs)

    def scan(angle: float) -> tuple[float, float, str, float]:
        across = np.cos(angle) * a + np.sin(angle) * b
        nodes, step = np.linspace(across.min(), across.max() + 1e-9, _BINS, retstep=True)
        cell = np.rint((across - nodes[0]) / step).astype(np.intp)
        for kind, node, gain in find_breaks(nodes, margin(nodes, cell, np.ones(len(a))), 0.0, 1):
            return gain, angle, kind, nodes[node] + step / 2 * (kind == "jump")
        return 0.0, angle, "jump", 0.0

    step = np.pi / (2 * _ANGLES)
    best = max(map(scan, step * (np.arange(2 * _ANGLES) + 0.5)))
    # Even a line that is a little off shows much of its gain.
    if best[0] > least / 2:
        for _ in range(_ANGLES - 2):
            step /= 2
            best = max(best, scan(best[1] - step), scan(best[1] + step))
    return breaks + (slanted_block(inputs, *best[1:], cost) if best[0] > least else [])
