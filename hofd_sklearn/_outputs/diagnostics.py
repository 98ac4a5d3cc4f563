"""Errors and warnings about a finished fit."""

from __future__ import annotations

from itertools import combinations, islice

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from .._core.results import Model
from .._core.spec import Solver, Structure, subsets
from .._inputs.terms import Inputs
from .._warn import warn

_REPEATS = (
    " Rows that repeat some inputs also share noise. If they belong to one unit, such as a "
    "patient or a machine, pass its label as groups in fit."
)


def check_finite(model: Model) -> None:
    """Refuse a model whose predictions could overflow."""
    for output in model.outputs:
        peaks = [float(np.abs(part.values).max()) for part in output.components.values()]
        if not np.isfinite(sum(peaks, abs(float(output.intercept)))):
            raise ValueError(
                "The fit overflowed, because y or sample_weight comes too near the limits of "
                "float64. Rescale it, or drop rows that hold a placeholder for a missing value."
            )


def check_interactions(model: Model, structure: Structure, inputs: Inputs) -> None:
    """Refuse a model with fewer interactions than were asked for, and exist."""
    found = sum(len(term) > 1 for term in model.outputs[0].components)
    if not isinstance(structure.interactions, int) or found >= structure.interactions:
        return
    kept = [j for j in range(len(inputs)) if (j,) not in structure.exclude]
    every = (u for order in range(2, structure.max_order + 1) for u in combinations(kept, order))
    allowed = (u for u in every if structure.exclude.isdisjoint(subsets(u)))
    if next(islice(allowed, found, None), None):
        raise ValueError(
            f"interactions asks for {structure.interactions}, but only {found} could be fitted. "
            "The others hold a constant input, need too large a table of levels, or lie beyond "
            f"the inputs that the search covers. Set interactions={found} or 'auto', or list them."
        )


def warn_of_doubts(model: Model, inputs: Inputs, solver: Solver) -> None:
    """Warn if the split among some inputs is arbitrary, rows are few, or sweeps did not settle."""
    if model.unidentified:
        ties = "; ".join(
            ", ".join(repr(inputs.names[j]) for j in tied) for tied in model.unidentified
        )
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
    if not model.converged:
        warn(
            f"Gauss-Seidel did not converge to tol={solver.tol} in max_iter={solver.max_iter} "
            "sweeps, so the indices may be off. Raise max_iter or tol.",
            ConvergenceWarning,
        )
