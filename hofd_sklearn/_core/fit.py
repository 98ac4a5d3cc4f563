"""From encoded rows to a decomposition, stage by stage."""

from __future__ import annotations

from .constraints.constrain import constrain
from .decomposition.components import project
from .describe import describe, with_doubts, with_noise
from .effects import FOR_SPREAD, ON_SAMPLE, ON_TABLE
from .near.learn import first_correlation, settle_correlation
from .noise.learn import learn_noise
from .problem import Problem, initial_model, pose, pose_spread
from .results import Model
from .search.all_rows import carry_to_table
from .search.forward import conclude, search, start
from .solver.backfit import backfit
from .spec import Array, Smoothing, Solver, Source, Structure, Target


def fit_model(
    source: Source, target: Target, structure: Structure, smoothing: Smoothing, solver: Solver
) -> Model:
    """Find the blocks, fit them together, make the terms orthogonal, and measure them."""
    problem = pose(source, target, structure, smoothing, solver)
    view = start(initial_model(problem), problem, ON_SAMPLE)
    view = search(first_correlation(view), ON_SAMPLE)
    view = settle_correlation(view, ON_SAMPLE)
    view, scatter = learn_noise(view, ON_SAMPLE)
    view = conclude(view, ON_SAMPLE)
    view = carry_to_table(view, ON_TABLE)
    fitted = backfit(view.model, problem.table, solver)
    fitted = constrain(fitted, problem)
    projected = project(fitted, problem)
    model = describe(projected, problem)
    model = with_noise(model, projected, problem, _fit_spread(problem, scatter))
    return with_doubts(model, projected, problem)


def _fit_spread(of_mean: Problem, scatter: Array | None) -> Model | None:
    """Decompose the logarithm of the noise's variance, by the same stages."""
    if scatter is None:
        return None
    problem = pose_spread(of_mean, scatter)
    view = start(initial_model(problem), problem, FOR_SPREAD)
    view = search(first_correlation(view), FOR_SPREAD)
    fitted = backfit(view.model, problem.table, problem.solver)
    return describe(project(fitted, problem), problem)
