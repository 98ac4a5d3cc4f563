"""Warnings about a finished fit."""

from __future__ import annotations

from sklearn.exceptions import ConvergenceWarning

from .._core.results import Decomposition
from .._core.spec import Solver
from .._inputs.terms import Inputs
from .._warn import warn


def warn_of_doubts(decomposition: Decomposition, inputs: Inputs, solver: Solver) -> None:
    """Warn if the split among some inputs is arbitrary, or if the sweeps did not settle."""
    if decomposition.unidentified:
        ties = "; ".join(
            ", ".join(repr(inputs.names[j]) for j in tied) for tied in decomposition.unidentified
        )
        warn(
            f"The split is not identified among these inputs: {ties}. One is a function of the "
            "others, so their effects cannot be told apart, and the smallest components that "
            "explain y were kept. Predictions are not affected. Drop one of them, or read them "
            "together with group_indices."
        )
    if not decomposition.converged:
        warn(
            f"Gauss-Seidel did not converge to tol={solver.tol} in max_iter={solver.max_iter} "
            "sweeps, so the indices may be off. Raise max_iter or tol.",
            ConvergenceWarning,
        )
