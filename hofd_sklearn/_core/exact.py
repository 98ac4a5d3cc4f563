"""`algorithm="exact"`: the paper's procedure in place of the curves and surfaces."""

from __future__ import annotations

import numpy as np

from .grid import Axes
from .kernels import GLOBAL
from .local import backfit_exactly
from .model.basis import evaluate
from .model.block import Block, Window
from .model.joint import JointModel
from .problem import Problem
from .solver.backfit import Reason
from .spec import Array, Term


def refit_exactly(
    model: JointModel, problem: Problem, axes: dict[Term, Axes], windows: dict[Term, Window]
) -> tuple[list[dict[Term, Array]], dict[Term, Window], int, Reason]:
    """Return each output's tables, the windows, the sweeps and why they ended.

    Lines, products, breaks and levels stay as the joint fit has them. So do the terms of cyclic
    and of monotone inputs, whose shape the procedure cannot keep.
    """
    sample, smoothing = problem.sample, problem.smoothing

    def is_local(block: Block) -> bool:
        if block.priors[0].window is None or block.term not in windows or len(block.bases) > 1:
            return False
        if any(
            j in problem.structure.monotone or not problem.inputs[j].has_ends for j in block.term
        ):
            return False
        is_there = max(p.priors[block].evidence for p in model.predictors) > block.cost
        bandwidth = smoothing.bandwidth_of(block.term)
        return bool(bandwidth) or (is_there and min(windows[block.term].bandwidth) < GLOBAL)

    local = list(filter(is_local, model.blocks))
    others = [block for block in model.blocks if block not in local]
    rows, found, windows, n_iter, converged = sample.rows, [], dict(windows), 1, True
    scales = {j: x.scale for j, x in problem.inputs.items()}
    weights, residuals, _ = np.broadcast_arrays(*sample.working(model))
    for predictor, weight, residual in zip(model.predictors, weights, residuals, strict=True):
        tables = predictor.tables(axes, others)
        if start := {
            b.term: predictor.coefficients[b] @ evaluate(b.bases, sample.points) for b in local
        }:
            y, unit = residual + sum(start.values()), weight * rows.unit / rows.weight
            grids = {u: axes[u] for u in start}
            fits, chosen, sweeps, settled = backfit_exactly(
                rows.columns, scales, y, weight, start, grids, smoothing, problem.solver, unit
            )
            tables.update({u: tables[u] + fit for u, fit in fits.items()})
            tables[local[0].term] += np.average(y, weights=weight)
            windows.update({u: Window(*window) for u, window in chosen.items()})
            n_iter, converged = max(n_iter, sweeps), converged and settled
        found.append(tables)
    return found, windows, n_iter, "converged" if converged else "max_iter"
