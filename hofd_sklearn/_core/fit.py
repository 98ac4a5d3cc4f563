"""From encoded rows to a decomposition, stage by stage."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .decomposition.components import Components
from .decomposition.hierarchy import Hierarchy
from .decomposition.indices import Moments
from .decomposition.outputs import describe_outputs
from .dependence import Dependence, analyse_dependence
from .effects.repeats import regrouped, repeating_groups
from .exact import refit_exactly
from .model.family import Family
from .model.input import Input
from .model.joint import JointModel
from .model.levels import Levels
from .model.mixing import needed_directions, searched_directions
from .model.passes import Table
from .results import Model
from .rows import Rows
from .sampling import Sampled, sample_rows
from .search.forward import anticipate, search, search_once
from .search.state import State
from .search.windows import apply_requests, probable_windows
from .spec import Smoothing, Solver, Source, Structure, Target
from .whole_table import fit_table, measure_table

#: Times that the residual of a large table may bring in more blocks. Each costs two passes.
_TABLE_ROUNDS = 2


def fit_model(
    source: Source, target: Target, structure: Structure, smoothing: Smoothing, solver: Solver
) -> Model:
    """Find the blocks, fit them together, make the terms orthogonal, and measure them."""
    sampled, report = sample_rows(source), solver.on_sweep or (lambda stage: None)
    state, repeating = _prepare(sampled, target, structure, smoothing)
    state.model.on_sweep = partial(report, "searching")
    search(state)
    if sampled.ends:
        anticipate(state)
    apply_requests(state, smoothing)
    model, inputs = state.model, state.inputs
    if model.family.mixing is not None:
        model = model.with_family(needed_directions(model))
    model.on_sweep = partial(report, "backfitting")
    dependence = _dependence(model.rows, structure)
    if sampled.ends:
        fit_table(model, Table.of(source, sampled, inputs))
        if model is state.model:
            apply_requests(state, smoothing)

    sums: Sequence[Moments] = []
    for rounds_left in range(_TABLE_ROUNDS, -1, -1):
        n_iter, converged = model.converge(solver.tol, solver.max_iter)
        hierarchy = Hierarchy(model.masses(), structure.blocks)
        windows = probable_windows(model, hierarchy.axes, smoothing)
        tables = [p.tables(hierarchy.axes, model.blocks) for p in model.predictors]
        if smoothing.algorithm == "exact":
            tables, windows, n_iter, converged = refit_exactly(
                model, inputs, hierarchy.axes, windows, smoothing, solver
            )
        components = Components.of(model, tables, hierarchy, dependence)
        if not model.table:
            break
        probe = state.probe if rounds_left and model is state.model else None
        sums, left = measure_table(model.table, model.blocks, components, probe)
        if not (probe and search_once(state, left)):
            break
        apply_requests(state, smoothing)

    scales = {j: x.scale for j, x in inputs.items()}
    outputs, errors = describe_outputs(model, hierarchy, components, sums, scales, structure.blocks)
    unexplained = any(o.covariance[-1, -1] * o.share > 0.01 for o in outputs)
    return Model(
        outputs,
        errors,
        {u: window.bandwidth for u, window in windows.items()},
        {u: window.degree for u, window in windows.items()},
        dependence.correlation,
        dependence.unidentified,
        n_iter,
        converged,
        few_rows=unexplained and _is_small_design(model, inputs),
        counted=model.rows.counted,
        repeating=repeating,
    )


def _prepare(
    sampled: Sampled, target: Target, structure: Structure, smoothing: Smoothing
) -> tuple[State, tuple[int, ...]]:
    """Return a search that has only the groups' effects, and any inputs that showed the groups."""
    rows, ends, repeating = sampled.rows, sampled.ends, tuple[int, ...]()
    inputs = {
        j: Input.of(j, rows, smoothing.adaptive, ends.columns[j] if ends else None)
        for j in range(len(rows.columns))
        if (j,) not in structure.exclude
    }
    if rows.groups is None:
        groups, repeating = repeating_groups(inputs.values(), rows)
        # Groups that were found in a sample cannot be given to the other rows.
        if groups is not None and not ends:
            rows = regrouped(rows, groups, inputs.values())
    family = searched_directions(Family.of(target, rows, ends.outputs if ends else None), rows)
    model = JointModel(rows, family, {(j,): (x.axis(2),) for j, x in inputs.items()})
    if rows.groups is not None:
        n_groups = 1 + int(ends.groups.max() if ends else rows.groups.max())
        model.set_blocks([], [Levels((), (), np.ones(1), n_groups)])
    n_rows = sampled.n_rows if ends else rows.total
    state = State(model, inputs, structure, smoothing.kernel, smoothing.adaptive, n_rows)
    return state, repeating


def _dependence(rows: Rows, structure: Structure) -> Dependence:
    """Measure the dependence; only relations among fitted inputs leave the split open."""
    dependence = analyse_dependence(rows.columns, rows.n_levels, rows.weight)
    if any((j,) in structure.exclude for group in dependence.unidentified for j in group):
        fitted = [
            np.zeros(len(x)) if (j,) in structure.exclude else x for j, x in enumerate(rows.columns)
        ]
        groups = analyse_dependence(fitted, rows.n_levels, rows.weight).groups
        return replace(dependence, groups=groups)
    return dependence


def _is_small_design(model: JointModel, inputs: dict[int, Input]) -> bool:
    """Tell whether a few rows set each input to a few levels, as a factorial design does."""
    few_levels = all(x.scale.size < min(len(model.rows), 6) for x in inputs.values())
    return bool(few_levels and model.n_rows < 20 and model.family.spread.any())
