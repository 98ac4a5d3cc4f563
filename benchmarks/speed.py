"""Time, R2 and memory of the default fit, with the peers timed in the same run."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hofd_sklearn import HOFDRegressor
from hofd_sklearn.datasets import AnalyticModel, bilinear_model

from . import workloads
from .arguments import add_selection, count
from .peers import boosting, ebm, installed, salib
from .report import Report
from .timing import median_seconds, peak_bytes
from .workloads import NARROW, WIDE, Workload

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: For each method: its seconds, its R2 on fresh rows and, where measured, its memory.
Figures = dict[str, dict[str, float]]


class Race:
    """One run: a method for each row of the table, and the checks that they have made."""

    def __init__(self, scale: float, repeats: int, n_jobs: int | None) -> None:
        self.scale, self.repeats, self.n_jobs = scale, repeats, n_jobs
        self.checks: dict[str, bool] = {}

    def paper(self) -> Figures:
        """Fit the paper's example, 1,000 x 2."""
        # So short a fit needs more repeats for a steady median.
        figures, _ = self._fit(self._simulated(bilinear_model(), 1000), 5 * self.repeats)
        self._check_time("paper", figures, "boosting", 0.25)
        return figures

    def ten_thousand(self) -> Figures:
        """Fit 10,000 x 10, with the slow peers too."""
        work = self._simulated(NARROW, 10_000)
        figures, _ = self._fit(work, self.repeats)
        self._at_least("ten_thousand: R2", figures["ours"]["r2"], 0.938)
        if installed(["salib"]):
            calls: dict[str, Callable[[], object]] = {
                "ours": partial(self._ours().fit, work.X, work.y),
                "salib": partial(salib.decompose, work.X, work.y, (), work.X_test),
            }
            # This ratio is near its limit, so it gets more repeats, and the two take turns.
            for name, seconds in median_seconds(calls, 5 * self.repeats).items():
                figures.setdefault(name, {})["seconds"] = seconds
            self._check_time("ten_thousand", figures, "salib", 1 / 5)
        if installed(["ebm"]):
            figures |= _fit_in_turn({"ebm": ebm.regressor()}, work, 1)
            self._check_time("ten_thousand", figures, "ebm", 1 / 20)
        return figures

    def hundred_thousand(self) -> Figures:
        """Fit 100,000 x 10."""
        figures, _ = self._fit(self._simulated(NARROW, 100_000), self.repeats)
        self._check_time("hundred_thousand", figures, "boosting", 30)
        return figures

    def million(self) -> Figures:
        """Fit 1,000,000 x 10."""
        work, figures, _ = self._million
        self._check_time("million", figures, "boosting", 0.5)
        self._at_least("million: R2", figures["ours"]["r2"], 0.942)
        memory = figures["ours"]["peak_MB"] * 1e6 / work.X.nbytes
        self._at_most("million: peak extra memory over the size of X", memory, 3)
        return figures

    def predict(self) -> Figures:
        """Predict 1,000,000 rows."""
        work, fits, models = self._million
        calls = {name: partial(model.predict, work.X) for name, model in models.items()}
        seconds = median_seconds(calls, self.repeats)
        figures = {name: {"seconds": seconds[name], "r2": fits[name]["r2"]} for name in models}
        self._check_time("predict", figures, "boosting", 1)
        return figures

    def ten_million(self) -> Figures:
        """Fit 10,000,000 x 10, against our own fit of a million."""
        base, work = self._million[1]["ours"], self._simulated(NARROW, 10_000_000)
        figures = _fit_in_turn({"ours": self._ours()}, work, self.repeats)
        figures["ours"]["peak_MB"] = self._peak_megabytes(work)
        for kind in ("seconds", "peak_MB"):
            ratio = figures["ours"][kind] / base[kind]
            self._at_most(f"ten_million: {kind} over that of a million", ratio, 12)
        return figures

    def wide(self) -> Figures:
        """Fit 100,000 x 100 with five true pairs."""
        figures, models = self._fit(self._simulated(WIDE, 100_000), self.repeats)
        self._check_time("wide", figures, "boosting", 2)
        true, kept = ({u for u in m if len(u) == 2} for m in (WIDE.terms, models["ours"].terms_))
        check = f"wide: found {len(true & kept)} of {len(true)} pairs and {len(kept - true)} others"
        self.checks[check] = true <= kept
        return figures

    def mixed(self) -> Figures:
        """Fit 3,000 x 75 numbers and text."""
        figures, _ = self._fit(workloads.mixed(self._size(3000)), self.repeats)
        self._check_time("mixed", figures, "boosting", 20)
        return figures

    def ames(self) -> Figures:
        """Fit a real table of about that shape."""
        figures, _ = self._fit(workloads.ames(), self.repeats)
        self._check_time("ames", figures, "boosting", 20)
        return figures

    @cached_property
    def _million(self) -> tuple[Workload, Figures, dict[str, Any]]:
        work = self._simulated(NARROW, 1_000_000)
        figures, models = self._fit(work, self.repeats)
        figures["ours"]["peak_MB"] = self._peak_megabytes(work)
        return work, figures, models

    def _size(self, n_samples: int) -> int:
        # SALib refuses fewer than 300 rows.
        return max(300, round(self.scale * n_samples))

    def _simulated(self, model: AnalyticModel, n_samples: int) -> Workload:
        return workloads.simulated(model, self._size(n_samples))

    def _ours(self) -> HOFDRegressor:
        return HOFDRegressor(n_jobs=self.n_jobs)

    def _fit(self, work: Workload, repeats: int) -> tuple[Figures, dict[str, Any]]:
        is_table = isinstance(work.X, pd.DataFrame)
        peer = boosting.table_regressor() if is_table else boosting.regressor()
        models = {"ours": self._ours(), "boosting": peer}
        return _fit_in_turn(models, work, repeats), models

    def _peak_megabytes(self, work: Workload) -> float:
        return peak_bytes(partial(self._ours().fit, work.X, work.y)) / 1e6

    def _check_time(self, row: str, figures: Figures, peer: str, limit: float) -> None:
        ratio = figures["ours"]["seconds"] / figures[peer]["seconds"]
        self._at_most(f"{row}: time over that of {peer}", ratio, limit)

    def _at_most(self, what: str, value: float, limit: float) -> None:
        self.checks[f"{what} is {value:.3f} (at most {limit})"] = value <= limit

    def _at_least(self, what: str, value: float, limit: float) -> None:
        self.checks[f"{what} is {value:.4f} (at least {limit})"] = value >= limit


_ORDER: list[Callable[[Race], Figures]] = [
    Race.paper,
    Race.ten_thousand,
    Race.hundred_thousand,
    Race.million,
    Race.predict,
    Race.ten_million,
    Race.wide,
    Race.mixed,
    Race.ames,
]
ROWS = {row.__name__: row for row in _ORDER}


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the options."""
    add_selection(parser, "rows", ROWS)
    parser.add_argument("--repeats", type=count, default=3, help="runs behind each median")
    parser.add_argument("--n-jobs", type=int, help="our n_jobs; boosting uses every core")
    parser.add_argument("--scale", type=float, default=1.0, help="shrink the rows, for a trial")


def run(options: Namespace) -> Report:
    """Time the chosen rows."""
    race = Race(options.scale, options.repeats, options.n_jobs)
    results = {
        name: pd.DataFrame.from_dict(ROWS[name](race), orient="index")
        for name in options.rows or ROWS
    }
    table = pd.concat(results, names=["work", "method"])
    return Report({"Median times": table}, race.checks, partial(_draw, table))


def _fit_in_turn(models: dict[str, Any], work: Workload, repeats: int) -> Figures:
    calls = {name: partial(model.fit, work.X, work.y) for name, model in models.items()}
    return {
        name: {"seconds": seconds, "r2": models[name].score(work.X_test, work.y_test)}
        for name, seconds in median_seconds(calls, repeats).items()
    }


def _draw(table: pd.DataFrame, figure: Figure) -> None:
    figure.set_size_inches(9, 1.2 + 0.3 * len(table))
    ax = figure.subplots()
    bars = ax.barh(
        [f"{work}: {method}" for work, method in table.index],
        table["seconds"],
        color=np.where(table.index.get_level_values("method") == "ours", "C0", "darkgray"),
        log=True,
    )
    labels = [
        f"{row.seconds:.3g} s" + ("" if np.isnan(row.r2) else f", R2 {row.r2:.4f}")
        for row in table.itertuples()
    ]
    ax.bar_label(bars, labels, padding=4)
    ax.set(xlabel="seconds", xlim=(table["seconds"].min() / 2, table["seconds"].max() * 20))
    ax.invert_yaxis()
