"""How often the bootstrap's 95% intervals hold the exact index."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from hofd_sklearn import HOFDRegressor, bootstrap_indices
from hofd_sklearn.datasets import AnalyticModel

from .arguments import add_selection, count
from .laws import chain
from .problems import PAPER_EXAMPLE, Problem
from .report import Report
from .timing import timed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LEVEL, LOWEST, HIGHEST = 0.95, 0.92, 0.98
NOISY = Problem(
    "noisy_interaction",
    1000,
    AnalyticModel(
        chain(3, 0.5),
        {(0,): np.positive, (1,): np.tanh, (2,): lambda x: np.sin(2 * x), (0, 1): np.multiply},
        noise=1.0,
    ),
)
KNOWN = {problem.name: problem for problem in (PAPER_EXAMPLE, NOISY)}


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the options."""
    add_selection(parser, "problems", KNOWN)
    parser.add_argument("--samples", type=count, default=200, help="samples of each problem")
    parser.add_argument("--resamples", type=count, default=200, help="resamples of each sample")
    parser.add_argument("--n-jobs", type=int, default=-1, help="samples handled at once")


def run(options: Namespace) -> Report:
    """Bootstrap many samples. ``sd`` is the true spread of S, which ``mean_se`` estimates."""
    results = {name: _measure(KNOWN[name], options) for name in options.problems or KNOWN}
    table = pd.concat(results, names=["problem", "term"])
    checks = {
        f"{name}, {term}: coverage {share:.3f} ({LOWEST} to {HIGHEST})": LOWEST <= share <= HIGHEST
        for (name, term), share in table["coverage"].items()
    }
    return Report({"Intervals": table}, checks, partial(_draw, table, options.samples))


def _measure(problem: Problem, options: Namespace) -> pd.DataFrame:
    exact = problem.model.exact_indices()["S"].drop("residual")
    tables = Parallel(n_jobs=options.n_jobs)(
        delayed(_bootstrap)(*problem.model.sample(problem.n_samples, seed), options.resamples, seed)
        for seed in range(options.samples)
    )
    # A term that the fit leaves out has the interval [0, 0], which misses.
    runs = pd.concat([table.reindex(exact.index, fill_value=0.0) for table in tables])
    truth = exact[runs.index].to_numpy()
    runs = runs.assign(too_high=runs["S_low"] > truth, too_low=runs["S_high"] < truth)
    runs["covers"] = (runs["S_low"] <= truth) & (truth <= runs["S_high"])
    summary = runs.groupby(level=0, sort=False).agg(
        mean=("S", "mean"),
        sd=("S", "std"),
        mean_se=("S_se", "mean"),
        coverage=("covers", "mean"),
        too_low=("too_low", "mean"),
        too_high=("too_high", "mean"),
        seconds=("seconds", "median"),
    )
    return pd.concat([exact.rename("exact"), summary], axis=1)


def _bootstrap(X: np.ndarray, y: np.ndarray, n_resamples: int, seed: int) -> pd.DataFrame:
    table, seconds = timed(
        lambda: bootstrap_indices(
            HOFDRegressor(),
            X,
            y,
            n_resamples=n_resamples,
            confidence_level=LEVEL,
            random_state=seed,
        )
    )
    return table.assign(seconds=seconds)


def _draw(table: pd.DataFrame, n_samples: int, figure: Figure) -> None:
    figure.set_size_inches(8, 1.5 + 0.35 * len(table))
    ax, share = figure.subplots(), table["coverage"]
    ax.axvspan(LOWEST, HIGHEST, color="0.9")
    ax.axvline(LEVEL, color="black", linewidth=1)
    labels = [f"{name}: {term}" for name, term in table.index]
    ax.errorbar(share, labels, xerr=np.sqrt(share * (1 - share) / n_samples), fmt="o")
    ax.set_xlabel(f"coverage over {n_samples} samples, with its standard error (shaded: target)")
    ax.invert_yaxis()
