"""R's mgcv, used as an expert would by hand. The model is in mgcv.R."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
from itertools import combinations
from pathlib import Path

import numpy as np

from hofd_sklearn._core.spec import Array, Term

from ..harness.scoring import Estimate, sample_indices

NEEDS = "R with the package mgcv, and Rscript on the PATH"


def is_installed() -> bool:
    """Say whether R is there and loads the library."""
    if shutil.which("Rscript") is None:
        return False
    return subprocess.run(["Rscript", "-e", "library(mgcv)"], capture_output=True).returncode == 0


def decompose(X: Array, y: Array, categorical: tuple[int, ...], X_fresh: Array) -> Estimate:
    """Fit a spline for each input and each pair, then purify the pairs."""
    n, p = X.shape
    pairs: list[Term] = list(combinations(range(p), 2))
    # mgcv needs fewer coefficients than rows.
    main_size = max(5, min(40, (n - 25 * len(pairs)) // p - 1))
    return _fit(np.vstack([X, X_fresh]), y, categorical, pairs, ["gaussian", "cr", main_size, 6])


def decompose_told(
    pairs: list[Term],
    X: Array,
    y: Array,
    categorical: tuple[int, ...],
    X_fresh: Array,
    on_ranks: bool = False,
    family: str = "gaussian",
) -> Estimate:
    """Fit only the true pairs, with small splines that can shrink an idle input to zero."""
    rows = np.vstack([X, X_fresh])
    if on_ranks:
        for j in set(range(X.shape[1])) - set(categorical):
            values, counts = np.unique(X[:, j], return_counts=True)
            rows[:, j] = np.interp(rows[:, j], values, (counts.cumsum() - counts / 2) / len(X))
    return _fit(rows, y, categorical, pairs, [family, "cs", 10, 5])


def _fit(
    rows: Array, y: Array, categorical: tuple[int, ...], pairs: list[Term], settings: list[object]
) -> Estimate:
    """Fit the first rows. ``settings`` is the family, the basis, and its two sizes."""
    n, p = len(y), rows.shape[1]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rows.tofile(folder / "X")
        y.tofile(folder / "y")
        np.array(pairs, dtype=float).tofile(folder / "pairs")
        script = Path(__file__).with_suffix(".R")
        arguments = map(str, [script, folder, *settings, p, *categorical])
        run = subprocess.run(["Rscript", *arguments], capture_output=True, text=True)
        if run.returncode:
            raise RuntimeError(f"mgcv failed: {run.stderr.strip()}")
        values = np.fromfile(folder / "components").reshape(-1, len(rows))
    terms = [(j,) for j in range(p)] + pairs
    return Estimate(
        sample_indices(dict(zip(terms, values[:, :n], strict=True)), y),
        dict(zip(terms, values[:, n:], strict=True)),
        float(run.stdout),
    )
