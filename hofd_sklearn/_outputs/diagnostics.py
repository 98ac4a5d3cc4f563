"""Errors and warnings about a finished fit."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import combinations

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from .._core.calendar.component import pieces_of
from .._core.results import Doubts, Model, Outliers
from .._core.spec import Array, Solver, Structure, subsets
from .._inputs.terms import Inputs
from .._warn import warn

_REPEATS = (
    " Rows that repeat some inputs also share noise. If they belong to one unit, such as a "
    "patient or a machine, pass its label as groups in fit."
)
_SEARCH_STOPS = {"rounds": "after its last round", "size": "at the model's largest size"}


def check_finite(model: Model) -> None:
    """Refuse a model whose predictions could overflow."""
    for output in model.outputs:
        tables = (t for own in output.components.values() for t in pieces_of(own).values())
        peaks = [float(np.abs(table.values).max()) for table in tables]
        if not np.isfinite(sum(peaks, abs(float(output.intercept)))):
            raise ValueError(
                "The fit overflowed, because y or sample_weight comes too near the limits of "
                "float64. Rescale it, or drop rows that hold a placeholder for a missing value."
            )


def warn_of_missing_interactions(model: Model, structure: Structure, inputs: Inputs) -> None:
    """Warn if the model has fewer interactions than were asked for, and exist."""
    components = model.outputs[0].components
    found = sum(len(term) > 1 for term in components)
    if not isinstance(structure.interactions, int) or found >= structure.interactions:
        return
    # A constant input, with all its rows at one node, has no interactions.
    varying = [
        u[0]
        for u, own in components.items()
        if len(u) == 1 and any(np.count_nonzero(t.mass) > 1 for t in pieces_of(own).values())
    ]
    every = (u for order in range(2, structure.max_order + 1) for u in combinations(varying, order))
    allowed = (u for u in every if structure.exclude.isdisjoint(subsets(u)))
    if left_out := next((u for u in allowed if u not in components), None):
        warn(
            f"interactions asks for {structure.interactions}, but only {found} could be fitted. "
            f"The others, such as {inputs.label(left_out)!r}, need too large a table of levels or "
            "lie beyond the inputs that the search covers. List those that you need, or set "
            f"interactions={found} or 'auto'."
        )


def warn_of_design(model: Model, inputs: Inputs) -> None:
    """Warn if the split among some inputs is arbitrary, or rows are few."""
    if model.unidentified:
        ties = "; ".join(_named(tied, inputs) for tied in model.unidentified)
        warn(
            f"The split is not identified among these inputs: {ties}. One is a function of the "
            "others, so their effects cannot be told apart, and the smallest components that "
            "explain y were kept. Predictions are not affected. Drop one of them, or read them "
            f"together with group_indices.{_REPEATS if model.repeating else ''}"
        )
    if model.few_rows:
        warn(
            "There are too few rows to tell signal from noise, so the indices may be far off. "
            "Add rows or replicate the runs, or fit fewer terms with max_order or exclude."
        )


def warn_of_early_stops(model: Model, solver: Solver) -> None:
    """Warn if the solver or the search stopped short, and say why."""
    doubts = model.doubts
    if doubts.solver == "no_descent":
        warn(
            f"The fit did not converge to tol={solver.tol}: no step improved it any further, so "
            "the indices may be off. Look for inputs that nearly give y away and for extreme "
            "values of y or the weights, or fit fewer terms with max_order or exclude.",
            ConvergenceWarning,
        )
    elif doubts.solver == "max_iter" or not model.converged:
        warn(
            f"Gauss-Seidel did not converge to tol={solver.tol} in max_iter={solver.max_iter} "
            "sweeps, so the indices may be off. Raise max_iter or tol.",
            ConvergenceWarning,
        )
    if doubts.search:
        warn(
            f"The search for effects stopped {_SEARCH_STOPS[doubts.search]} while the rows still "
            "supported more, so some signal may be left in the residual. See search_results_, "
            "then list the interactions that you need, or drop idle inputs with exclude.",
            ConvergenceWarning,
        )


def warn_of_rows(doubts: Doubts, inputs: Inputs, used: Array | None) -> None:
    """Warn of what the rows showed. `used` flags those with a weight, if that is known."""
    if doubts.separating:
        warn(
            f"These inputs give y away on some rows: {_named(doubts.separating, inputs)}. They "
            "separate the classes, or mark rows where y is always zero, so the size of their "
            "effects and indices comes from the prior and not from the rows. Drop them if they "
            "are known only after y, or merge their rare levels."
        )
    if doubts.denied:
        warn(
            f"The rows contradict monotonic_cst for these inputs: {_named(doubts.denied, inputs)}. "
            "The constraint was kept, so what goes against it is left in the residual or taken "
            "by other terms. Check its sign, or remove it."
        )
    if doubts.outliers:
        warn(_outliers_message(doubts.outliers, used))
    if doubts.neighbours:
        warn(
            "Each row shares noise with the next ones, as in a time series, so inputs that drift "
            "may take credit for that noise and the intervals are too narrow. Pass each row's "
            "time or place to fit as coordinates, such as numpy.arange(len(X)), and its unit, if "
            "there are several, as groups."
        )


def _outliers_message(outliers: Outliers, used: Array | None) -> str:
    rows = list(outliers.positions)
    positions = rows if used is None else np.flatnonzero(used)[rows].tolist()
    listed = ", ".join(map(str, positions)) + (" and others" if outliers.count > len(rows) else "")
    counted = "from 0" if used is not None else "from 0, among the rows that have a weight"
    plural = "s" if outliers.count > 1 else ""
    return (
        f"y has {outliers.count:,} gross outlier{plural}, at position{plural} {listed} (counted "
        f"{counted}), holding {outliers.share:.1%} of its variance. That share counts as residual "
        "and makes every index smaller. Correct or drop any row that is an error, such as a "
        "placeholder or a total. If the values are real, consider a loss with a log link, or "
        "noise='constant' to let them weigh in full."
    )


def _named(positions: Iterable[int], inputs: Inputs) -> str:
    return ", ".join(repr(inputs.names[j]) for j in positions)
