"""At each documented limit, a fit just inside it in 4 GB, and a refusal just outside it."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..harness.arguments import add_selection, count
from ..harness.capped import run_capped
from ..harness.report import Report
from ..problems.limits import LIMITS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CAP_MB = 4000


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the options."""
    add_selection(parser, "limits", LIMITS)
    parser.add_argument("--seconds", type=count, default=300, help="stop a fit that takes longer")


def run(options: Namespace) -> Report:
    """Give each fit its own process. Its time and memory include the making of the table."""
    rows, checks = {}, {}
    for name in options.limits or LIMITS:
        limit = LIMITS[name]
        inside, outside = (
            run_capped(partial(_fit, name, size), CAP_MB * 10**6, options.seconds)
            for size in (limit.largest, limit.largest + 1)
        )
        fitted = inside.outcome == "returned"
        refused = outside.outcome == "ValueError" and limit.refusal in outside.message
        rows[name] = {
            "size": limit.largest,
            "inside": "fitted" if fitted else inside.outcome,
            "cpu_seconds": inside.cpu_seconds,
            "peak_MB": inside.peak_MB,
            "outside": "refused" if refused else outside.outcome,
            "outside_peak_MB": outside.peak_MB,
        }
        checks[f"{name}: {limit.largest:,} are fitted. {inside.message}".strip()] = fitted
        checks[f"{name}: one more is refused. {outside.message}".strip()] = refused
        print(f"{name}: {rows[name]['inside']}, then {rows[name]['outside']}.", flush=True)
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("limit")
    return Report({"Limits": table}, checks, partial(_draw, table))


def _fit(name: str, size: int) -> None:
    model, X, y = LIMITS[name].task(size)
    if not np.isfinite(model.fit(X, y).sensitivity_indices_["S"]).all():
        raise ArithmeticError("The indices are not finite.")


def _draw(table: pd.DataFrame, figure: Figure) -> None:
    figure.set_size_inches(8, 1.2 + 0.3 * len(table))
    ax = figure.subplots()
    ax.bar_label(ax.barh(table.index, table["peak_MB"].fillna(0)), table["inside"], padding=3)
    ax.axvline(CAP_MB, color="black", linewidth=1)
    ax.set(xlabel="peak memory just inside the limit, in MB", xlim=(0, 1.2 * CAP_MB))
    ax.invert_yaxis()
