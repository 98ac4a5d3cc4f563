"""How often one fit's 95% intervals, bands and prediction intervals hold the truth."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd
from joblib import Parallel, delayed
from scipy.special import ndtri

from hofd_sklearn import HOFDRegressor
from hofd_sklearn._core.spec import Array

from ..harness.arguments import add_selection, count
from ..harness.report import Report
from ..harness.scoring import FRESH_SEED
from ..harness.timing import seconds_within, timed
from ..problems.intervals import PROBLEMS, Panel

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LEVEL = 0.95
#: The checks concern the terms whose exact index is above this.
SMALLEST_INDEX = 0.02
N_FRESH_ROWS = 2000
#: Every fit computes its standard errors, in this module. A few samples are refitted to time it.
ERRORS_MODULE, TIMED_EVERY = "hofd_sklearn._core.decomposition.uncertainty", 10
#: Each figure of a problem, what it is, and its lowest and highest value allowed.
TARGETS = {
    "interval": ("the intervals' coverage", 0.92, 0.98),
    "se_over_sd": ("the standard error over the actual spread", 0.85, 1.3),
    "band": ("the bands' coverage of the main effects", 0.90, 0.99),
    "prediction": ("the coverage of new rows", 0.93, 0.97),
    "added_time": ("the time added to a fit", 0.0, 0.25),
}


@dataclass(frozen=True)
class _Truth:
    """The exact indices, and fresh rows with the exact main effects on them."""

    indices: pd.Series
    X: Array
    main_effects: pd.DataFrame


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the options."""
    add_selection(parser, "problems", PROBLEMS)
    parser.add_argument("--samples", type=count, default=200, help="samples of each problem")
    parser.add_argument("--n-jobs", type=int, default=-1, help="processes that share the samples")


def run(options: Namespace) -> Report:
    """Fit many samples. A problem's figures are means over its terms above `SMALLEST_INDEX`."""
    terms, problems = {}, {}
    for name in options.problems or PROBLEMS:
        terms[name], problems[name] = _measure(name, options.samples, options.n_jobs)
    by_term = pd.concat(terms, names=["problem", "term"])
    by_problem = pd.DataFrame(problems).T.rename_axis("problem")
    checks = {
        f"{name}: {what} is {row[kind]:.3f} ({low} to {high})": low <= row[kind] <= high
        for name, row in by_problem.iterrows()
        for kind, (what, low, high) in TARGETS.items()
    }
    tables = {"Terms": by_term, "Problems": by_problem}
    return Report(tables, checks, partial(_draw, by_term, by_problem))


def _measure(name: str, n_samples: int, n_jobs: int) -> tuple[pd.DataFrame, pd.Series]:
    model = PROBLEMS[name].model
    X, _ = model.sample(N_FRESH_ROWS, FRESH_SEED)
    mains = {f"x{u[0]}": values for u, values in model.exact_components(X).items() if len(u) == 1}
    truth = _Truth(model.exact_indices()["S"], X, pd.DataFrame(mains))
    fits = Parallel(n_jobs)(delayed(_fit_one)(name, truth, seed) for seed in range(n_samples))
    terms = over_samples([table for table, _ in fits], band=("band", "mean"))
    terms.insert(0, "exact", truth.indices)
    terms.insert(4, "se_over_sd", terms["mean_se"] / terms["sd"])
    large = terms.loc[terms["exact"] > SMALLEST_INDEX, ["interval", "se_over_sd", "band"]]
    return terms, pd.concat([large.mean(), pd.DataFrame([whole for _, whole in fits]).mean()])


def _fit_one(name: str, truth: _Truth, seed: int) -> tuple[pd.DataFrame, dict[str, float]]:
    """Return what one sample gives for each term, and for the fit as a whole."""
    problem = PROBLEMS[name]
    if isinstance(problem, Panel):
        X, y, groups = problem.sample(seed)
    else:
        (X, y), groups = problem.model.sample(problem.n_samples, seed), None
    model = HOFDRegressor(categorical_features=list(problem.categorical) or "auto")
    fit = partial(model.fit, X, y, groups=groups)
    _, seconds = timed(fit)
    intervals, afterwards = timed(lambda: model.index_intervals(LEVEL))
    whole = {"seconds": seconds}
    if seed % TIMED_EVERY == 0:
        during = seconds_within(ERRORS_MODULE, fit)
        whole["added_time"] = (during + afterwards) / (seconds - during)

    table = intervals_beside(intervals, truth.indices)
    mains = truth.main_effects.columns
    components, errors = model.predict_components(truth.X, return_std=True)
    table["band"] = _within(components[mains] - truth.main_effects, errors[mains]).mean()

    X_new, y_new = problem.model.sample(N_FRESH_ROWS, FRESH_SEED + 1 + seed)
    prediction, deviation = model.predict(X_new, return_std=True)
    covered = _within(prediction - y_new, deviation).mean()
    return table, {"prediction": covered, **whole}


def intervals_beside(intervals: pd.DataFrame, truth: pd.Series) -> pd.DataFrame:
    """Say of each true index whether its interval ``covers`` it, or is too low or too high."""
    # A term that the fit leaves out has the interval [0, 0], which misses.
    table = intervals[["S", "S_se", "S_low", "S_high"]].reindex(truth.index, fill_value=0.0)
    return table.assign(
        too_low=table["S_high"] < truth,
        too_high=table["S_low"] > truth,
        covers=truth.between(table["S_low"], table["S_high"]),
    )


def over_samples(tables: list[pd.DataFrame], **more: tuple[str, str]) -> pd.DataFrame:
    """Summarise each term over the tables that `intervals_beside` gave, with ``more`` columns."""
    return (
        pd.concat(tables)
        .groupby(level=0, sort=False)
        .agg(
            mean=("S", "mean"),
            sd=("S", "std"),
            mean_se=("S_se", "mean"),
            interval=("covers", "mean"),
            too_low=("too_low", "mean"),
            too_high=("too_high", "mean"),
            **more,
        )
    )


def _within(error: pd.DataFrame | Array, standard_error: pd.DataFrame | Array) -> Array:
    return abs(error) <= ndtri((1 + LEVEL) / 2) * standard_error


def _draw(by_term: pd.DataFrame, by_problem: pd.DataFrame, figure: Figure) -> None:
    figure.set_size_inches(12, 1.6 + 0.45 * len(by_problem))
    large = by_term[by_term["exact"] > SMALLEST_INDEX]
    axes = figure.subplots(1, 4, sharey=True)
    for ax, (kind, (what, low, high)) in zip(axes, TARGETS.items(), strict=False):
        ax.axvspan(low, high, color="0.9")
        if kind in large:
            ax.plot(large[kind], large.index.get_level_values("problem"), "|", color="0.4")
        ax.plot(by_problem[kind], by_problem.index, "o")
        ax.set_xlabel(what, fontsize="small")
    axes[0].invert_yaxis()
    figure.suptitle("Dots: each problem. Ticks: its terms. Shaded: the target.", fontsize="medium")
