"""What a fit is given, and never changes: the rows, the inputs and the settings."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from .calendar.choice import choose_calendar
from .calendar.columns import Calendar
from .data.base import Data
from .data.sample import SampleData
from .data.sampling import Extremes, sample_rows
from .data.table import TableData
from .dependence import Dependence, analyse_dependence
from .grid import Axes
from .losses import Loss, loss_class
from .losses.base import by_output
from .losses.squared_error import LogVariance
from .model.cyclic_input import CyclicInput
from .model.input import Input
from .model.joint import JointModel
from .model.levels import Levels
from .model.likelihood import Likelihood
from .model.predictor import Predictor
from .noise.outliers import fences
from .noise.repeats import regrouped, repeating_groups
from .rows import Rows
from .solver.backfit import step
from .solver.mixing import principal_outputs
from .spec import Array, Smoothing, Solver, Source, Structure, Target, Term

#: The spread is known too roughly to repay the solver's last steps.
_SPREAD_TOLERANCE = 0.05


@dataclass(frozen=True, eq=False)
class Problem:
    """The model is sought on ``sample`` and fitted to ``table``, which is the same if it is small.

    ``repeating`` lists the inputs whose exact repeats showed groups that were not given. The rows
    and the ``inputs`` include the hidden columns of the ``calendar``.
    """

    loss: type[Loss]
    target: Target
    structure: Structure
    smoothing: Smoothing
    solver: Solver
    inputs: Mapping[int, Input]
    sample: SampleData
    table: Data
    extremes: Extremes
    dependence: Dependence
    calendar: Calendar
    repeating: tuple[int, ...] = ()

    @property
    def growth(self) -> float:
        """How many times the sample's rows the table has."""
        return self.table.n_rows / self.sample.n_rows


def pose(
    source: Source, target: Target, structure: Structure, smoothing: Smoothing, solver: Solver
) -> Problem:
    """Draw the sample, and describe the inputs on it."""
    rows, inflation, n_rows, extremes, is_whole = sample_rows(source, target)
    inputs = {
        j: _input(j, rows, structure, smoothing, None if is_whole else extremes.columns[j])
        for j in range(len(rows.columns))
        if (j,) not in structure.exclude
    }
    repeating: tuple[int, ...] = ()
    if rows.groups is None:
        groups, repeating = repeating_groups(inputs.values(), rows)
        # Groups that were found in a sample cannot be given to the other rows.
        if groups is not None and is_whole:
            rows = regrouped(rows, groups, inputs.values())
            extremes = extremes._replace(groups=groups)
    dependence = _dependence(rows, structure)
    calendar = choose_calendar(rows, structure, extremes.columns)
    rows, structure = calendar.rows(rows), calendar.structure(structure)
    inputs |= {j: _input(j, rows, structure, smoothing, h.rare) for j, h in calendar.hidden.items()}
    sample = SampleData(rows, inflation)
    table = sample if is_whole else TableData(calendar.source(source), sample, n_rows, inputs)
    settings = target, structure, smoothing, solver
    findings = extremes, dependence, calendar, repeating
    return Problem(loss_class(target), *settings, inputs, sample, table, *findings)


def pose_spread(problem: Problem, scatter: Array) -> Problem:
    """Return the problem of decomposing what the sample's rows say of the log variance."""
    sample = problem.sample.with_response(scatter)
    order = min(problem.structure.max_order, 2)
    return replace(
        problem,
        loss=LogVariance,
        target=Target(noise="constant"),
        structure=replace(problem.structure, max_order=order, interactions="auto", monotone={}),
        smoothing=Smoothing(problem.smoothing.kernel, problem.smoothing.adaptive),
        solver=Solver(tol=_SPREAD_TOLERANCE),
        sample=sample,
        table=sample,
        extremes=problem.extremes._replace(outputs=np.zeros((scatter.shape[1], 3))),
    )


def initial_model(problem: Problem) -> JointModel:
    """Return the fit without inputs: the intercept, and the groups' effects."""
    likelihood = _likelihood(problem)
    # A constraint binds each output, which no combination of them can stand for.
    if not problem.structure.monotone:
        likelihood = principal_outputs(likelihood, problem.sample, problem.inputs.values())
    own = {j: x for j, x in problem.inputs.items() if j not in problem.calendar.hidden}
    reported: dict[Term, Axes] = {(j,): (x.axis(2),) for j, x in own.items()}
    model = JointModel(likelihood, (Predictor(),) * likelihood.loss.size, reported=reported)
    if problem.sample.groups is not None:
        n_groups = 1 + int(problem.extremes.groups.max())
        model = model.with_effects([Levels((), (), np.ones(1), n_groups)])
    return step(model, problem.sample, set()).model


def _input(
    j: int, rows: Rows, structure: Structure, smoothing: Smoothing, extremes: Array | None
) -> Input:
    """Describe a column, with what the user knows of it."""
    if j in structure.periods:
        return CyclicInput.around(j, rows, structure.periods[j], extremes)
    x = Input.of(j, rows, smoothing.adaptive, extremes)
    return replace(x, n_ordered=structure.ordered.get(j, 0))


def _likelihood(problem: Problem) -> Likelihood:
    """Centre the loss on the rows that are no gross errors."""
    rows, make = problem.sample.rows, problem.loss.of
    likelihood = Likelihood(make(problem.target, rows.y, rows.weight))
    if problem.target.noise == "auto" and not likelihood.loss.dispersion:
        likelihood = replace(likelihood, fences=_fences(problem))
    inside = likelihood.inside(rows.y)
    loss = make(problem.target, rows.y[inside], rows.weight[inside])
    # A sample can miss all the rows on which y differs.
    low, high, _ = problem.extremes.outputs.T
    scale = np.where(loss.scale > 0, loss.scale, (high / 2 - low / 2) / len(rows))
    return likelihood.with_loss(replace(loss, scale=scale))


def _fences(problem: Problem) -> Array | None:
    """Return each output's fences, unless all the table's rows lie within them."""
    rows, inputs = problem.sample.rows, problem.inputs.values()
    found = np.array([fences(y, rows, inputs, problem.growth) for y in by_output(rows.y)])
    low, high, _ = problem.extremes.outputs.T
    return found if ((low < found[:, 0]) | (high > found[:, 1])).any() else None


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
