"""How often a fit invents terms or goes astray, on random plain problems with every loss."""

from __future__ import annotations

import warnings
from argparse import ArgumentParser, Namespace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from ..harness import ours
from ..harness.arguments import count
from ..harness.report import Report
from ..problems.plain import KINDS, PlainProblem, plain_problem

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: A fit invents if its idle terms hold more than this share of the variance.
INVENTED = 0.05
#: It goes astray if its squared error on fresh rows is this many times a constant's.
ASTRAY = 1.25
#: A failure is gross at this many times either limit.
GROSS = 4
#: The share of the fits that may fail.
TOLERATED = 0.04


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument("--count", type=count, default=15 * len(KINDS), help="problems to fit")
    parser.add_argument("--first", type=int, default=0, help="the first problem's seed")
    parser.add_argument("--max-cells", type=count, help="bound rows times inputs, for a trial")
    parser.add_argument("--n-jobs", type=int, default=-1, help="processes that share the problems")


def run(options: Namespace) -> Report:
    """Fit each problem once with the defaults, and list the fits that fail."""
    seeds = range(options.first, options.first + options.count)
    rows = Parallel(options.n_jobs)(delayed(_trial)(seed, options.max_cells) for seed in seeds)
    fits = pd.DataFrame(rows, index=pd.Index(seeds, name="seed"))
    kinds = fits.groupby("kind", sort=False).agg(
        fits=("kind", "size"),
        invents=("invents", "sum"),
        astray=("astray", "sum"),
        gross=("gross", "sum"),
        median_error=("error", "median"),
        most_idle=("idle", "max"),
    )
    failures, n_gross = fits[fits["invents"] | fits["astray"]], int(fits["gross"].sum())
    checks = {
        f"{len(failures)} of {len(fits)} fits fail (at most {TOLERATED:.0%})": (
            len(failures) <= TOLERATED * len(fits)
        ),
        f"{n_gross} fail grossly (none may)": not n_gross,
    }
    return Report({"Kinds": kinds, "Failures": failures}, checks, partial(_draw, fits))


def judge(problem: PlainProblem) -> dict[str, Any]:
    """Fit a problem, and say whether the fit ``invents``, is ``astray``, or is ``gross``."""
    model = ours.table_model(problem.loss)
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        model.fit(problem.X, problem.y)
    if problem.loss == "log_loss":
        fitted = model.decision_function(problem.X_fresh)
    else:
        fitted = model.predict(problem.X_fresh)
        fitted = fitted if problem.loss == "squared_error" else np.log(fitted)
    idle = model.sensitivity_indices_["S_var"].drop(["x0", "x1", "residual"]).sum()
    error = np.mean((fitted - problem.truth) ** 2) / problem.truth.var(axis=0).mean()
    # Written so that NaN fails.
    return {
        "idle": idle,
        "error": error,
        "warned": bool(heard),
        "invents": not idle <= INVENTED,
        "astray": not error <= ASTRAY,
        "gross": not (idle <= GROSS * INVENTED and error <= GROSS * ASTRAY),
    }


def _trial(seed: int, max_cells: int | None) -> dict[str, Any]:
    problem = plain_problem(seed, max_cells)
    n_rows, n_inputs = problem.X.shape
    return {"kind": problem.kind, "rows": n_rows, "inputs": n_inputs, **judge(problem)}


def _draw(fits: pd.DataFrame, figure: Figure) -> None:
    panels = {
        "idle": (INVENTED, "the idle terms' share of the variance"),
        "error": (ASTRAY, "squared error on fresh rows, over a constant's"),
    }
    axes = figure.subplots(1, len(panels), sharey=True)
    for ax, (column, (limit, label)) in zip(axes, panels.items(), strict=True):
        ax.plot(fits[column], fits["kind"], "o", alpha=0.5, clip_on=False)
        ax.axvline(limit, color="black", linewidth=1)
        ax.set_xscale("symlog", linthresh=limit / 100)
        ax.set(xlabel=label, xlim=(0, GROSS * max(limit, fits[column].max())))
    axes[0].invert_yaxis()
    figure.suptitle("A dot for each fit. Those right of a line fail.", fontsize="medium")
