"""The default fit on the folds of a published comparison, beside its tuned EBM and XGBoost."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.model_selection import KFold, cross_validate

from ..harness import ours
from ..harness.arguments import add_data, add_selection
from ..harness.report import Report
from ..peers import boosting
from ..problems.published import TABLES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The folds and the RMSE of the standardised y in Kruschel, Hambauer and others, "Challenging the
#: Performance-Interpretability Trade-off".
FOLDS = KFold(5, shuffle=True, random_state=42)
PRINTED = {
    "bike": {"tuned_ebm": 0.296, "tuned_xgboost": 0.214},
    "california": {"tuned_ebm": 0.439, "tuned_xgboost": 0.397},
}


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the options."""
    add_selection(parser, "tables", TABLES)
    add_data(parser)


def run(options: Namespace) -> Report:
    """Fit our estimator, and default boosting as the measure of time."""
    rows = {}
    for name in options.tables or TABLES:
        try:
            X, y = TABLES[name](options.data)
        except OSError as error:
            raise SystemExit(f"Cannot get {name}: {error}. Name a folder with --data.") from None
        own, seconds = _measure(ours.table_model("squared_error"), X, y)
        peer, unit = _measure(boosting.table_model("squared_error"), X, y)
        errors = {"ours": own, **PRINTED[name], "boosting": peer}
        rows[name] = {**errors, "time_over_boosting": seconds / unit}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("table")
    checks = {
        f"{name}: RMSE is {row['ours']:.3f} (at most the tuned EBM's {row['tuned_ebm']})": (
            row["ours"] <= row["tuned_ebm"]
        )
        for name, row in table.iterrows()
    }
    return Report({"RMSE": table}, checks, partial(_draw, table))


def _measure(model: BaseEstimator, X: pd.DataFrame, y: pd.Series) -> tuple[float, float]:
    """Return the mean RMSE, each over its training fold's sd(y), and the median time of a fit."""
    result = cross_validate(
        model, X, y, cv=FOLDS, scoring="neg_root_mean_squared_error", error_score="raise"
    )
    spreads = [y.iloc[train].std(ddof=0) for train, _ in FOLDS.split(X)]
    return float(np.mean(-result["test_score"] / spreads)), float(np.median(result["fit_time"]))


def _draw(table: pd.DataFrame, figure: Figure) -> None:
    figure.set_size_inches(9, 2.6)
    errors = table.drop(columns="time_over_boosting")
    axes = figure.subplots(1, len(table), sharey=True, squeeze=False)[0]
    for ax, (name, row) in zip(axes, errors.iterrows(), strict=True):
        ax.bar_label(ax.barh(row.index, row), fmt="%.3f", label_type="center", color="white")
        ax.set(title=name, xlabel="RMSE of the standardised y")
    axes[0].invert_yaxis()
