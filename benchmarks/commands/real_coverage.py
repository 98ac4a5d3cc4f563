"""How often the 95% intervals from a sample of a real table hold the whole table's indices."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd
from joblib import Parallel, delayed

from hofd_sklearn import HOFDRegressor

from ..harness.arguments import add_selection, count
from ..harness.report import Report
from ..problems.real_tables import POPULATIONS
from .coverage import LEVEL, SMALLEST_INDEX, intervals_beside, over_samples

if TYPE_CHECKING:
    from matplotlib.figure import Figure

N_ROWS = 1000
#: The least coverage allowed, on average over the tables and on each.
LEAST_MEAN, LEAST_EACH = 0.92, 0.85


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the options."""
    add_selection(parser, "tables", POPULATIONS)
    parser.add_argument("--samples", type=count, default=50, help="samples of each table")
    parser.add_argument("--n-jobs", type=int, default=-1, help="processes that share the samples")


def run(options: Namespace) -> Report:
    """Fit each table whole, then its samples. Only terms above `SMALLEST_INDEX` are judged."""
    names = options.tables or list(POPULATIONS)
    measured = {name: _measure(name, options.samples, options.n_jobs) for name in names}
    terms = pd.concat(measured, names=["table", "term"])
    tables = terms.groupby("table", sort=False).agg(
        terms=("interval", "size"), interval=("interval", "mean"), se_over_sd=("se_over_sd", "mean")
    )
    coverage = tables["interval"]
    mean, worst = coverage.mean(), coverage.min()
    checks = {
        f"the mean coverage is {mean:.3f} (at least {LEAST_MEAN})": mean >= LEAST_MEAN,
        f"the worst is {worst:.3f}, on {coverage.idxmin()} (at least {LEAST_EACH})": (
            worst >= LEAST_EACH
        ),
    }
    return Report({"Terms": terms, "Tables": tables}, checks, partial(_draw, terms, coverage))


def _measure(name: str, n_samples: int, n_jobs: int) -> pd.DataFrame:
    X, y = POPULATIONS[name].load()
    whole = HOFDRegressor().fit(X, y).sensitivity_indices_["S"].drop("residual")
    whole = whole[whole > SMALLEST_INDEX]
    samples = (X.sample(N_ROWS, random_state=seed) for seed in range(n_samples))
    fits = Parallel(n_jobs)(delayed(_fit_one)(rows, y[rows.index], whole) for rows in samples)
    terms = over_samples(fits)
    terms.insert(0, "whole", whole)
    # A term that no sample finds has no spread.
    return terms.assign(se_over_sd=terms["mean_se"] / terms["sd"].replace(0, float("nan")))


def _fit_one(X: pd.DataFrame, y: pd.Series, whole: pd.Series) -> pd.DataFrame:
    return intervals_beside(HOFDRegressor().fit(X, y).index_intervals(LEVEL), whole)


def _draw(terms: pd.DataFrame, coverage: pd.Series, figure: Figure) -> None:
    figure.set_size_inches(8, 1.6 + 0.45 * len(coverage))
    ax = figure.subplots()
    ax.axvspan(LEAST_EACH, 1, color="0.9")
    ax.axvline(LEVEL, color="black", linewidth=1)
    ax.plot(terms["interval"], terms.index.get_level_values("table"), "|", color="0.4")
    ax.plot(coverage, coverage.index, "o")
    ax.set_xlabel("share of the intervals that hold the whole table's index")
    ax.invert_yaxis()
    figure.suptitle("Dots: each table. Ticks: its terms. Shaded: the target.", fontsize="medium")
