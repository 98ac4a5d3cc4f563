"""Fit Dask tables of two sizes: memory, passes, bytes sent, and the indices against memory."""

from __future__ import annotations

import pickle
from argparse import ArgumentParser, Namespace
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from hofd_sklearn import HOFDClassifier, HOFDRegressor

from ..harness.arguments import count
from ..harness.report import Report
from ..harness.timing import peak_bytes
from ..problems.workloads import NARROW, lazy

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_THREADS = 2
_GROWTH = 10


def add_arguments(parser: ArgumentParser) -> None:
    """Add this benchmark's options."""
    parser.add_argument("--rows", type=count, default=2_000_000, help="in the smaller table")
    parser.add_argument("--partition-rows", type=count, default=100_000)
    parser.add_argument("--classes", action="store_true", help="split y at 0, and classify")


def run(options: Namespace) -> Report:
    """Fit each table from Dask's threads, and the smaller one in memory too."""
    import dask

    make = HOFDClassifier if options.classes else HOFDRegressor
    figures, traffic, gap = {}, Traffic(), 0.0
    with dask.config.set(scheduler="threads", num_workers=_THREADS):
        for n_rows in options.rows, _GROWTH * options.rows:
            work, model = lazy(NARROW, n_rows, options.partition_rows), make()
            X, y = work.X, work.y > 0 if options.classes else work.y
            peak = peak_bytes(partial(model.fit, X, y))
            figures[n_rows] = {"X_MB": X.nbytes / 1e6, "peak_MB": peak / 1e6}
            if n_rows == options.rows:
                # Apart from the traced fit, since measuring a summary copies it.
                with traffic.listening():
                    make().fit(X, y)
                whole = make().fit(*dask.compute(X, y)).sensitivity_indices_["S"]
                gap = whole.sub(model.sensitivity_indices_["S"], fill_value=0).abs().max()

    memory = pd.DataFrame.from_dict(figures, orient="index").rename_axis("rows")
    share = memory["peak_MB"].iloc[1] / memory["X_MB"].iloc[1]
    growth = memory["peak_MB"].iloc[1] / memory["peak_MB"].iloc[0]
    checks = {
        f"peak memory over the size of X is {share:.3f}, at most 0.25": share <= 0.25,
        f"{_GROWTH} times the rows take {growth:.2f} times the memory, at most 1.1": growth <= 1.1,
        f"the indices are within {gap:.1e} of the fit in memory, at most 0.005": gap <= 0.005,
    }
    return Report({"Memory": memory, "Passes": traffic.table()}, checks, partial(_draw, memory))


class Traffic:
    """The pickled size of what each pass sends to a worker, and gets from one partition."""

    def __init__(self) -> None:
        self.passes: list[dict[str, float]] = []

    def listening(self) -> Any:
        """Return a context in which the passes of a local scheduler are recorded."""
        from dask.callbacks import Callback

        return Callback(start=self._start, posttask=self._finish_task)

    def table(self) -> pd.DataFrame:
        """Return a row for each pass."""
        return pd.DataFrame(self.passes, pd.RangeIndex(1, len(self.passes) + 1, name="pass"))

    def _start(self, graph: Any) -> None:
        sent = [task for key, task in graph.items() if str(key).startswith("hofd-function")]
        self.passes.append({"kB_to_a_worker": _kilobytes(sent), "kB_from_a_partition": 0.0})

    def _finish_task(self, key: Any, result: Any, *_: Any) -> None:
        if str(key).startswith("_call"):
            current = self.passes[-1]
            current["kB_from_a_partition"] = max(current["kB_from_a_partition"], _kilobytes(result))


def _kilobytes(value: Any) -> float:
    return len(pickle.dumps(value)) / 1e3


def _draw(memory: pd.DataFrame, figure: Figure) -> None:
    names = {"X_MB": "size of X", "peak_MB": "peak memory of the fit"}
    bars = memory.rename(columns=names, index="{:,}".format)
    ax = bars.plot.bar(ax=figure.subplots(), rot=0, ylabel="MB")
    for container in ax.containers:
        ax.bar_label(container, fmt="%.0f")
