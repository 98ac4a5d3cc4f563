"""From encoded rows to a decomposition, stage by stage."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from .decomposition.components import Components, Tables
from .decomposition.hierarchy import Hierarchy
from .decomposition.indices import Moments
from .decomposition.outputs import describe_outputs
from .dependence import analyse_dependence
from .effects.repeats import repeating_groups
from .exact import refit_exactly
from .kernels import GLOBAL
from .model.block import Window
from .model.family import Family
from .model.input import Input
from .model.joint import JointModel
from .model.levels import Levels
from .model.passes import Table
from .results import Model
from .rows import Rows
from .sampling import Sampled, sample_rows
from .search.forward import anticipate, search, search_once
from .search.scores import make_screen, term_scores
import os
from .search.probe import Probe
from .search.state import State
from .search.windows import apply_requests, settle_windows
from .spec import Smoothing, Solver, Source, Structure, Target, Term
from .whole_table import fit_table, measure_table

#: Of more outputs than this, the leading principal components are searched instead.
_SEARCHED_OUTPUTS = 4
#: Times that the residual of a large table may bring in more blocks. Each costs two passes.
_TABLE_ROUNDS = 2


def fit_model(
    source: Source, target: Target, structure: Structure, smoothing: Smoothing, solver: Solver
) -> Model:
    """Find the blocks, fit them together, make the terms orthogonal, and measure them."""
    sampled = sample_rows(source)
    rows, repeating = sampled.rows, ()
    inputs = {
        j: Input.of(j, rows, smoothing.adaptive, None if sampled.ends is None else sampled.ends[j])
        for j in range(len(rows.columns))
        if (j,) not in structure.exclude
    }
    if rows.groups is None:
        groups, repeating = repeating_groups(inputs.values(), rows)
        rows = replace(rows, groups=groups if sampled.ends is None else None)
    n_groups = 0 if rows.groups is None else 1 + int(rows.groups.max() if sampled.ends is None else sampled.ends[-1, 1])
    family = Family.of(target, rows, None if sampled.ends is None else sampled.ends[len(rows.columns) :])
    report = solver.on_sweep or (lambda stage: None)

    def new_model(rows: Rows, family: Family) -> JointModel:
        grids = {(j,): (x.axis(2),) for j, x in inputs.items()}
        model = JointModel(rows, family, grids, partial(report, "searching"))
        model.set_blocks([], [Levels((), (), np.ones(1), n_groups)] if n_groups else [])
        return model

    state = State(new_model(*_searched(rows, family)), inputs, structure, smoothing.kernel, smoothing.adaptive, sampled.n_rows)
    search(state)
    apply_requests(state, smoothing)
    model = state.model
    if model.family is not family:
        model = new_model(rows, family)
        model.start_from(state.model)
        model.sweep()
    model.on_sweep = partial(report, "backfitting")
    dependence = _dependence(rows, structure)

    table = None
    if sampled.ends is not None:
        table = Table(source, rows.factor, sampled.n_rows, {j: x.bins(1024) for j, x in inputs.items()})
        anticipate(state)
        fit_table(model, table)
        state.look()
        apply_requests(state, smoothing) if model is state.model else None
        state.probe.screen = state.probe.screen and make_screen(state, 2, most=2) if state.structure.interactions == "auto" else None
        state.features = state.probe.features(model.points)
    sums: list[Moments] = []
    for rounds_left in range(_TABLE_ROUNDS, -1, -1):
        windows = settle_windows(model)
        n_iter, converged = model.converge(solver.tol, solver.max_iter)
        hierarchy = Hierarchy(model.masses(), structure.blocks)
        tables = [p.tables(hierarchy.axes, model.blocks) for p in model.predictors]
        if smoothing.algorithm == "exact":
            tables, windows, n_iter, converged = refit_exactly(model, inputs, hierarchy.axes, windows, smoothing, solver)
        components = Components.of(model, tables, hierarchy, dependence)
        if not table:
            break
        searches = rounds_left and model is state.model
        sums, left = measure_table(table, model.blocks, components, state.probe if searches else None)
        if not searches:
            break
        state.look()
        if not search_once(state, left, term_scores(state, left)):
            break
        apply_requests(state, smoothing)

    scales = {j: x.scale for j, x in inputs.items()}
    outputs, errors = describe_outputs(model, hierarchy, components, sums, scales, structure.blocks)
    windows = {u: _reported(u, windows, smoothing) for u in hierarchy.axes}
    global LAST
    LAST = state
    return Model(
        outputs,
        errors,
        {u: window.bandwidth for u, window in windows.items()},
        {u: window.degree for u, window in windows.items()},
        dependence.correlation,
        dependence.unidentified,
        n_iter,
        converged,
        few_rows=_is_small_design(rows, inputs) and max(o.covariance[-1, -1] * o.share for o in outputs) > 0.01 and bool(family.spread.any()),
        counted=rows.counted,
        repeating=repeating,
    )


def _searched(rows: Rows, family: Family) -> tuple[Rows, Family]:
    """Return the rows and outputs on which blocks are sought."""
    if not family.is_linear or len(family.centre) <= _SEARCHED_OUTPUTS:
        return rows, family
    y = family.working(rows.y, np.zeros(1))[1]
    directions = np.linalg.eigh((y * rows.weight) @ y.T)[1][:, : -_SEARCHED_OUTPUTS - 1 : -1]
    rows = replace(rows, y=y.T @ directions)
    return rows, Family.of(family.target, rows)


def _dependence(rows: Rows, structure: Structure):
    """Measure the dependence; only relations among fitted inputs leave the split open."""
    dependence = analyse_dependence(rows.columns, rows.n_levels, rows.weight)
    if any((j,) in structure.exclude for group in dependence.unidentified for j in group):
        fitted = [np.zeros(len(x)) if (j,) in structure.exclude else x for j, x in enumerate(rows.columns)]
        groups = analyse_dependence(fitted, rows.n_levels, rows.weight).groups
        return replace(dependence, groups=groups)
    return dependence


def _reported(term: Term, windows: dict[Term, Window], smoothing: Smoothing) -> Window:
    """Return a term's window. Lines and levels have the user's, or else a global one."""
    bandwidth, degree = windows.get(term, ((GLOBAL,) * len(term), 1))
    asked = smoothing.degree_of(term)
    return Window(smoothing.bandwidth_of(term) or bandwidth, degree if asked is None else asked)


def _is_small_design(rows: Rows, inputs: dict[int, Input]) -> bool:
    """Tell whether a few rows set each input to a few levels, as a factorial design does."""
    return rows.total < 20 and all(x.scale.size < min(len(rows), 6) for x in inputs.values())
