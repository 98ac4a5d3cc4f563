"""Time, accuracy and memory of the default fit, with boosting timed in the same run."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.stats import gmean

from hofd_sklearn.datasets import AnalyticModel, bilinear_model

from ..harness import ours
from ..harness.arguments import add_selection, count
from ..harness.report import Report
from ..harness.timing import median_seconds, peak_bytes
from ..peers import boosting, ebm, installed, salib
from ..problems import workloads
from ..problems.real_tables import TABLES
from ..problems.workloads import NARROW, WIDE, Workload

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: For each method: its seconds, its score on fresh rows and, where measured, its memory.
Figures = dict[str, dict[str, float]]


class Race:
    """One run: a method for each piece of work, which adds its figures and its checks."""

    def __init__(self, scale: float, repeats: int, n_jobs: int | None) -> None:
        self.scale, self.repeats, self.n_jobs = scale, repeats, n_jobs
        self.figures: dict[str, Figures] = {}
        self.checks: dict[str, bool] = {}

    def paper(self) -> None:
        """Fit the paper's example, 1,000 x 2."""
        # So short a fit needs more repeats for a steady median.
        self._fit("paper", self._simulated(bilinear_model(), 1000), 5 * self.repeats)
        self._check_time("paper", 0.25)

    def ten_thousand(self) -> None:
        """Fit 10,000 x 10."""
        self._fit("ten_thousand", self._simulated(NARROW, 10_000))
        self._check_r2("ten_thousand", 0.938)

    def hundred_thousand(self) -> None:
        """Fit 100,000 x 10."""
        self._fit("hundred_thousand", self._simulated(NARROW, 100_000))
        self._check_time("hundred_thousand", 1)

    def million(self) -> None:
        """Fit 1,000,000 x 10."""
        own = self._million[1]
        self._check_time("million", 0.25)
        self._check_r2("million", 0.942)
        self._at_most("million: peak memory over the size of X", own["peak_MB"] / own["X_MB"], 3)

    def predict(self) -> None:
        """Predict 1,000,000 rows."""
        work, _, models = self._million
        calls = {name: partial(model.predict, work.X) for name, model in models.items()}
        self.figures["predict"] = {
            name: {"seconds": seconds, "score": self.figures["million"][name]["score"]}
            for name, seconds in median_seconds(calls, self.repeats).items()
        }
        self._check_time("predict", 1)

    def classes(self) -> None:
        """Fit the same million rows as two classes."""
        self._fit("classes", self._simulated(NARROW, 1_000_000).as_classes())
        self._check_time("classes", 1)

    def wide(self) -> None:
        """Fit 100,000 x 100 with five true pairs."""
        models = self._fit("wide", self._simulated(WIDE, 100_000))
        self._check_time("wide", 1)
        true, kept = ({u for u in m if len(u) == 2} for m in (WIDE.terms, models["ours"].terms_))
        check = f"wide: found {len(true & kept)} of {len(true)} pairs and {len(kept - true)} others"
        self.checks[check] = true <= kept

    def mixed(self) -> None:
        """Fit 3,000 x 75 numbers and text."""
        self._fit("mixed", workloads.mixed(self._size(3000)))
        self._check_time("mixed", 3)

    def tables(self) -> None:
        """Fit raw real tables of up to 80 columns."""
        for name, table in TABLES.items():
            self._fit(name, workloads.real(table))
        ratios = pd.Series({name: self._time_over(name, "boosting") for name in TABLES})
        self._at_most("tables: the geometric mean of time over boosting's", gmean(ratios), 1)
        self._at_most(f"tables: the worst, on {ratios.idxmax()},", ratios.max(), 3)

    def outputs(self) -> None:
        """Fit 200 outputs on 2,000 x 6 together, and each alone."""
        work = workloads.curves(self._size(2000), max(2, round(200 * self.scale)))
        together = self._ours()
        figures = _fit_in_turn({"ours": together}, work, self.repeats)
        alone, gaps = [], []
        for k, name in enumerate(work.y):
            models = {"one output": self._ours(), "boosting": boosting.model(work.loss)}
            alone.append(pd.DataFrame(_fit_in_turn(models, work.output(k), 1)))
            own = models["one output"].sensitivity_indices_["S"]
            gaps.append(own.sub(together.output_indices_.loc[name, "S"], fill_value=0).abs().max())
        figures |= pd.concat(alone).groupby(level=0).mean().to_dict()
        # Boosting needs a model for each output.
        figures["boosting"]["seconds"] *= len(alone)
        self.figures["outputs"] = figures
        self._check_time("outputs", 30, "one output")
        self._at_most("outputs: the largest gap from a separate fit's index", max(gaps), 0.03)

    def slow_peers(self) -> None:
        """Fit 10,000 x 10 beside SALib and EBM."""
        work = self._simulated(NARROW, 10_000)
        self._fit("slow_peers", work)
        figures = self.figures["slow_peers"]
        if installed(["salib"]):
            fit = partial(salib.decompose, work.X, work.y, (), work.X_test)
            figures["salib"] = median_seconds({"seconds": fit}, self.repeats)
            self._check_time("slow_peers", 1 / 5, "salib")
        if installed(["ebm"]):
            figures |= _fit_in_turn({"ebm": ebm.table_model()}, work, 1)
            self._check_time("slow_peers", 1 / 20, "ebm")

    def ten_million(self) -> None:
        """Fit 10,000,000 x 10, against our own fit of a million."""
        base, work = self._million[1], self._simulated(NARROW, 10_000_000)
        own = _fit_in_turn({"ours": self._ours()}, work, self.repeats)["ours"] | self._memory(work)
        self.figures["ten_million"] = {"ours": own}
        for kind in ("seconds", "peak_MB"):
            self._at_most(f"ten_million: {kind} over that of a million", own[kind] / base[kind], 12)

    @cached_property
    def _million(self) -> tuple[Workload, dict[str, float], dict[str, Any]]:
        work = self._simulated(NARROW, 1_000_000)
        models = self._fit("million", work)
        return work, self.figures["million"]["ours"], models

    def _size(self, n_samples: int) -> int:
        # SALib refuses fewer than 300 rows.
        return max(300, round(self.scale * n_samples))

    def _simulated(self, model: AnalyticModel, n_samples: int) -> Workload:
        return workloads.simulated(model, self._size(n_samples))

    def _ours(self, loss: str = "squared_error") -> Any:
        return ours.table_model(loss).set_params(n_jobs=self.n_jobs)

    def _fit(self, name: str, work: Workload, repeats: int | None = None) -> dict[str, Any]:
        peer = boosting.table_model if isinstance(work.X, pd.DataFrame) else boosting.model
        models = {"ours": self._ours(work.loss), "boosting": peer(work.loss)}
        self.figures[name] = _fit_in_turn(models, work, repeats or self.repeats)
        self.figures[name]["ours"] |= self._memory(work)
        return models

    def _memory(self, work: Workload) -> dict[str, float]:
        peak = peak_bytes(partial(self._ours(work.loss).fit, work.X, work.y))
        return {"peak_MB": peak / 1e6, "X_MB": work.n_bytes / 1e6}

    def _time_over(self, name: str, peer: str) -> float:
        return self.figures[name]["ours"]["seconds"] / self.figures[name][peer]["seconds"]

    def _check_time(self, name: str, limit: float, peer: str = "boosting") -> None:
        self._at_most(f"{name}: time over that of {peer}", self._time_over(name, peer), limit)

    def _check_r2(self, name: str, limit: float) -> None:
        r2 = self.figures[name]["ours"]["score"]
        self.checks[f"{name}: R2 is {r2:.4f} (at least {limit})"] = r2 >= limit

    def _at_most(self, what: str, value: float, limit: float) -> None:
        self.checks[f"{what} is {value:.3f} (at most {limit})"] = value <= limit


_USUAL: list[Callable[[Race], None]] = [
    Race.paper,
    Race.ten_thousand,
    Race.hundred_thousand,
    Race.million,
    Race.predict,
    Race.classes,
    Race.wide,
    Race.mixed,
    Race.tables,
    Race.outputs,
]
_SLOW: list[Callable[[Race], None]] = [Race.slow_peers, Race.ten_million]
WORKS = {work.__name__: work for work in _USUAL + _SLOW}


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the options."""
    add_selection(parser, "works", WORKS)
    slow = ", ".join(work.__name__ for work in _SLOW)
    parser.add_argument("--slow", action="store_true", help=f"add {slow}, which take minutes")
    parser.add_argument("--repeats", type=count, default=3, help="runs behind each median")
    parser.add_argument("--n-jobs", type=int, help="our n_jobs; boosting uses every core")
    parser.add_argument("--scale", type=float, default=1.0, help="shrink the rows, for a trial")


def run(options: Namespace) -> Report:
    """Time the chosen works. The score is R2, or for classes the share of log loss explained."""
    race = Race(options.scale, options.repeats, options.n_jobs)
    chosen = [WORKS[name] for name in options.works] or _USUAL
    for work in dict.fromkeys(chosen + (_SLOW if options.slow else [])):
        work(race)
    results = {name: pd.DataFrame(figures).T for name, figures in race.figures.items()}
    for figures in results.values():
        figures["over_boosting"] = figures["seconds"] / figures["seconds"].get("boosting", np.nan)
    table = pd.concat(results, names=["work", "method"])
    table = table.reindex(columns=["over_boosting", "seconds", "score", "peak_MB", "X_MB"])
    return Report({"Median times": table}, race.checks, partial(_draw, table))


def _fit_in_turn(models: dict[str, Any], work: Workload, repeats: int) -> Figures:
    calls = {name: partial(model.fit, work.X, work.y) for name, model in models.items()}
    return {
        name: {"seconds": seconds, "score": work.score(models[name])}
        for name, seconds in median_seconds(calls, repeats).items()
    }


def _draw(table: pd.DataFrame, figure: Figure) -> None:
    own = table.xs("ours", level="method").dropna(subset="over_boosting")
    figure.set_size_inches(9, 1.2 + 0.3 * len(own))
    ax = figure.subplots()
    ax.plot(own["over_boosting"], own.index, "o")
    for name, row in own.iterrows():
        peer = table.loc[(name, "boosting"), "score"]
        label = f"{row['over_boosting']:.2g} times, score {row['score']:.3f} against {peer:.3f}"
        ax.annotate(label, (1.02, name), xycoords=("axes fraction", "data"), va="center")
    ax.axvline(1, color="black", linewidth=1)
    ax.grid(axis="y", alpha=0.3)
    ax.set(xscale="log", xlabel="our time over boosting's (below 1, ours is faster)")
    ax.invert_yaxis()
