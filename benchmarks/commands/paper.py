"""The paper's numerical section: the exact, printed, default and as-printed indices."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hofd_sklearn import HOFDRegressor, LocalPolynomialSmoother, classical_sobol_indices
from hofd_sklearn.datasets import AnalyticModel, bilinear_model, ishigami_model, linear_model

from ..harness.arguments import add_selection, count
from ..harness.report import Report
from ..harness.scoring import sample_indices

if TYPE_CHECKING:
    from matplotlib.figure import Figure

N_SAMPLES = 1000
MEAN_TOLERANCE, SPREAD_RATIO = 0.02, 1.1
#: How close the mean S of the paper's own procedure must come.
PROCEDURE_TOLERANCE = 0.03
_PARTS = ["S", "S_var", "S_cov"]


@dataclass(frozen=True)
class Experiment:
    """A model, our parameters, and the columns that the paper prints for x0, x1 and x0:x1."""

    model: AnalyticModel
    printed: dict[str, list[float]] = field(default_factory=dict)
    params: dict[str, Any] = field(default_factory=dict)


# The linear and Ishigami results are plots in the paper, with no printed numbers.
EXPERIMENTS = {
    "table_1": Experiment(
        bilinear_model(0.4),
        {
            "S": [0.42, 0.41, 0.17],
            "sd": [0.041, 0.043, 0.026],
            "S_analytical": [0.39, 0.39, 0.22],
            "S_var": [0.28, 0.27, np.nan],
            "S_cov": [0.14, 0.14, np.nan],
            "classical": [0.64, 0.65, 0.41],
        },
    ),
    "table_2": Experiment(
        bilinear_model(0.0),
        {
            "S": [0.38, 0.37, 0.25],
            "sd": [0.036, 0.037, 0.027],
            "S_analytical": [0.375, 0.375, 0.25],
            "S_var": [0.39, 0.38, 0.26],
            "S_cov": [-0.01, -0.01, -0.01],
        },
    ),
    "linear": Experiment(linear_model()),
    "linear_procedure_2": Experiment(
        linear_model(), params={"independent_groups": [(0, 2), (1, 3)]}
    ),
    **{f"ishigami_a{a}": Experiment(ishigami_model(a)) for a in (3, 5, 7, 9)},
}


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the options."""
    add_selection(parser, "experiments", EXPERIMENTS)
    parser.add_argument("--runs", type=count, default=50, help="samples of 1,000 rows")
    parser.add_argument("--smoother-runs", type=count, default=20, help="of those, with a smoother")


def run(options: Namespace) -> Report:
    """Repeat each experiment. ``floor_sd`` is the spread that the exact components have.

    "our" is the default fit, and "procedure" the paper's own, with the default smoother.
    """
    names = options.experiments or list(EXPERIMENTS)
    results = {
        name: _measure(EXPERIMENTS[name], options.runs, options.smoother_runs) for name in names
    }
    table = pd.concat(results, names=["experiment", "term"])
    views = {
        "Indices": [
            *["exact_S", "printed_S_analytical", "printed_S", "our_S", "procedure_S"],
            *["printed_sd", "our_sd", "procedure_sd", "floor_sd"],
        ],
        "Parts": [f"{by}_{part}" for part in _PARTS[1:] for by in ("exact", "printed", "our")],
        "Classical": ["exact_classical", "printed_classical", "our_classical"],
    }
    return Report(
        {title: table.reindex(columns=view).dropna(how="all") for title, view in views.items()},
        _checks(results),
        partial(_draw, results),
    )


def _measure(experiment: Experiment, n_runs: int, n_smoother_runs: int) -> pd.DataFrame:
    model, fits, classical, oracle, procedure = experiment.model, [], [], [], []
    for seed in range(n_runs):
        X, y = model.sample(N_SAMPLES, seed)
        estimator = HOFDRegressor(**experiment.params)
        fits.append(estimator.fit(X, y).sensitivity_indices_[_PARTS])
        if seed < n_smoother_runs:
            estimator.set_params(smoother=LocalPolynomialSmoother())
            procedure.append(estimator.fit(X, y).sensitivity_indices_["S"])
        classical.append(classical_sobol_indices(X, y)["S"])
        oracle.append(list(sample_indices(model.exact_components(X), y).values()))
    exact = model.exact_indices()[_PARTS]
    labels = {label for table in [exact, *fits, *classical] for label in table.index}
    terms = sorted(labels, key=lambda label: (label == "residual", label.count(":"), label))
    # A term that a run leaves out has the index 0 in that run.
    runs = pd.concat([fit.reindex(terms, fill_value=0.0) for fit in fits]).groupby(level=0)
    by_procedure = pd.DataFrame(procedure).reindex(columns=terms).fillna(0.0)
    columns = [
        exact.reindex(terms, fill_value=0.0).round(4).add_prefix("exact_") + 0.0,
        pd.DataFrame(experiment.printed, index=["x0", "x1", "x0:x1"]).add_prefix("printed_"),
        runs.mean().add_prefix("our_"),
        runs["S"].std().rename("our_sd"),
        by_procedure.mean().rename("procedure_S"),
        by_procedure.std().rename("procedure_sd"),
        pd.DataFrame(oracle, columns=exact.index[:-1]).std().rename("floor_sd"),
        pd.DataFrame(classical).mean().rename("our_classical"),
    ]
    if model.law.n_features == 2:
        columns.append(_exact_classical(model).rename("exact_classical"))
    return pd.concat(columns, axis=1).reindex(terms)


def _exact_classical(model: AnalyticModel) -> pd.Series:
    """Return the variance shares of E(Y | X_i), and of what the two leave of Y."""
    nodes, mass = model.law.quadrature((0, 1))
    y = model(np.stack(np.meshgrid(*nodes, indexing="ij"), axis=-1).reshape(-1, 2))
    y = (y - mass.ravel() @ y).reshape(mass.shape)
    first, second = (np.average(y, axis=axis, weights=mass, keepdims=True) for axis in (1, 0))
    parts = {"x0": first, "x1": second, "x0:x1": y - first - second}
    return pd.Series({k: (mass * part**2).sum() / (mass * y**2).sum() for k, part in parts.items()})


def _checks(results: dict[str, pd.DataFrame]) -> dict[str, bool]:
    checks = {}
    for name, table in results.items():
        for kind in ("S", "S_var", "classical"):
            if f"exact_{kind}" in table:
                gap = (table[f"our_{kind}"] - table[f"exact_{kind}"]).abs().max()
                check = f"{name}: mean {kind} within {gap:.4f} of exact (at most {MEAN_TOLERANCE})"
                checks[check] = gap <= MEAN_TOLERANCE
        gap = (table["procedure_S"] - table["exact_S"]).abs().max()
        check = f"{name}: the procedure's mean S within {gap:.4f} (at most {PROCEDURE_TOLERANCE})"
        checks[check] = gap <= PROCEDURE_TOLERANCE
        if name == "table_1":
            ratio = (table["our_sd"] / table["printed_sd"]).max()
            check = f"{name}: spread of S up to {ratio:.3f} of the paper's (at most {SPREAD_RATIO})"
            checks[check] = ratio <= SPREAD_RATIO
    return checks


def _draw(results: dict[str, pd.DataFrame], figure: Figure) -> None:
    n_columns = min(4, len(results))
    n_rows = -(-len(results) // n_columns)
    figure.set_size_inches(12, 0.5 + 3 * n_rows)
    legend: dict[str, Any] = {}
    for panel, (name, result) in enumerate(results.items(), start=1):
        ax, table = figure.add_subplot(n_rows, n_columns, panel), result.drop("residual")
        x = np.arange(len(table))
        legend["exact"] = ax.hlines(table["exact_S"], x - 0.35, x + 0.35, color="black")
        legend["default: mean and sd"] = ax.errorbar(
            x - 0.22, table["our_S"], table["our_sd"], fmt="o", color="C0"
        )
        legend["with a smoother"] = ax.errorbar(
            x - 0.07, table["procedure_S"], table["procedure_sd"], fmt="^", color="C2"
        )
        if "printed_S" in table:
            legend["as the paper prints"] = ax.errorbar(
                x + 0.22, table["printed_S"], table["printed_sd"], fmt="s", color="C1"
            )
        legend["classical Sobol index"] = ax.scatter(
            x + 0.07, table["our_classical"], marker="x", color="gray"
        )
        ax.set_xticks(x, table.index, rotation=45)
        ax.set(title=name, ylabel="S")
    figure.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=len(legend))
