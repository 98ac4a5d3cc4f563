"""Errors of Shapley effects, first-order and total indices, beside nearest neighbours."""

from __future__ import annotations

import time
from argparse import ArgumentParser, Namespace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.linalg import block_diag

from hofd_sklearn import HOFDRegressor, shapley_effects
from hofd_sklearn._core.spec import Array

from ..harness.arguments import add_selection, count
from ..harness.report import Report
from ..peers.neighbours import explained_share
from ..problems.shapley import CASES, Case, chain, linear
from ..problems.shapley_laws import linear_worth, measures

if TYPE_CHECKING:
    from matplotlib.figure import Figure

N_ROWS, NOISE, TOLERANCE = 4000, 0.2, 0.035
WIDE_ROWS, SECONDS, IDLE = 5000, 60, 0.001
METHODS = ["ours", "neighbours"]
#: Thirty inputs: the lengths of independent chains that y uses, and the number of idle inputs.
WIDE = {"20 used, 10 idle": ([10, 5, 5], 10), "30 used": ([10, 10, 10], 0)}


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the options."""
    add_selection(parser, "problems", [*CASES, "wide"])
    parser.add_argument("--samples", type=count, default=5, help="samples of each problem")
    parser.add_argument("--seed", type=int, default=1000, help="the first sample's seed")
    parser.add_argument("--n-jobs", type=int, default=-1, help="samples handled at once")


def run(options: Namespace) -> Report:
    """Score each sample by the largest error in its table, without and with noise in y."""
    names = options.problems or [*CASES, "wide"]
    tables, checks = {}, {}
    runs = {
        (name, noise): _measure(CASES[name], noise, options)
        for name in names
        if name in CASES
        for noise in (0.0, NOISE)
    }
    if runs:
        errors = pd.DataFrame(runs).T.rename_axis(["problem", "noise"])
        tables["Largest error"] = errors
        for (name, noise), worst in errors["ours_worst"].items():
            checks[f"{name}, noise {noise}: {worst:.3f} (at most {TOLERANCE})"] = worst <= TOLERANCE
    if "wide" in names:
        wide = {name: _measure_wide(*shape, options.seed) for name, shape in WIDE.items()}
        tables["Thirty inputs"] = pd.DataFrame(wide).T.rename_axis("inputs")
        for name, row in wide.items():
            for key, limit in {"cpu_seconds": SECONDS, "error": TOLERANCE, "idle": IDLE}.items():
                if key in row:
                    checks[f"{name}: {key} {row[key]:.4f} (at most {limit})"] = row[key] <= limit
    return Report(tables, checks, partial(_draw, tables.get("Largest error")))


def _measure(case: Case, noise: float, options: Namespace) -> dict[str, float]:
    exact = case.exact * (1 - noise)
    seeds = range(options.seed, options.seed + options.samples)
    estimates = Parallel(n_jobs=options.n_jobs)(
        delayed(_estimate)(*case.sample(N_ROWS, seed, noise), case.categories, noise > 0)
        for seed in seeds
    )
    errors = np.abs(np.array(estimates) - exact).max(axis=(2, 3)).T
    return {
        f"{method}_{name}": float(value)
        for method, error in zip(METHODS, errors, strict=True)
        for name, value in {"mean": error.mean(), "worst": error.max()}.items()
    }


def _estimate(X: Array, y: Array, categories: list[int], noisy: bool) -> list[Array]:
    model = HOFDRegressor(categorical_features=categories).fit(X, y)
    share, n_inputs = explained_share(X, y, categories), X.shape[1]
    # The peer is told whether there is noise, and only then has to estimate it.
    whole = share(tuple(range(n_inputs))) if noisy else 1.0
    return [shapley_effects(model, X).to_numpy()[:-1], measures(share, n_inputs, whole)]


def _measure_wide(lengths: list[int], n_idle: int, seed: int) -> dict[str, float]:
    """Independent blocks add up, so each one's exact effects can be found alone."""
    rng = np.random.default_rng(seed)
    blocks = [(chain(length, 0.7), rng.normal(size=length)) for length in lengths]
    variances = np.array([slopes @ covariance @ slopes for covariance, slopes in blocks])
    exact = np.vstack(
        [
            measures(linear_worth(*block), len(block[1])) * share
            for block, share in zip(blocks, variances / variances.sum(), strict=True)
        ]
    )
    covariances, slopes = zip(*blocks, (np.eye(n_idle), np.zeros(n_idle)), strict=True)
    X, y = linear(block_diag(*covariances), np.concatenate(slopes)).sample(WIDE_ROWS, seed, NOISE)
    model = HOFDRegressor().fit(X, y)
    start = time.process_time()
    table = shapley_effects(model, X).to_numpy()[:-1]
    seconds = time.process_time() - start
    used, idle = np.split(table, [len(exact)])
    row = {"cpu_seconds": seconds, "error": float(np.abs(used - (1 - NOISE) * exact).max())}
    return row | ({"idle": float(idle.max())} if n_idle else {})


def _draw(errors: pd.DataFrame | None, figure: Figure) -> None:
    if errors is None:
        return
    figure.set_size_inches(10, 1.5 + 0.17 * len(errors))
    axes = figure.subplots(1, 2, sharex=True, sharey=True)
    for ax, (noise, part) in zip(axes, errors.groupby(level="noise"), strict=True):
        position = np.arange(len(part))
        for method, shift in zip(METHODS, (-0.15, 0.15), strict=True):
            mean, worst = part[f"{method}_mean"], part[f"{method}_worst"]
            ax.errorbar(
                mean, position + shift, xerr=[0 * mean, worst - mean], fmt="o", label=method
            )
        ax.axvline(TOLERANCE, color="black", linewidth=1, label="target")
        ax.set_yticks(position, part.index.get_level_values("problem"))
        ax.set(title=f"noise: {noise:.0%} of V(y)", xlabel="largest error: mean, and worst sample")
    axes[0].set_xlim(left=0)
    axes[0].invert_yaxis()
    axes[0].legend()
