"""R's mgcv, used as an expert would by hand. The model is in mgcv.R."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
from itertools import combinations
from pathlib import Path

import numpy as np

from hofd_sklearn._core.spec import Array

from ..scoring import Estimate, sample_indices

NEEDS = "R with the package mgcv, and Rscript on the PATH"


def is_installed() -> bool:
    """Say whether R is there and loads the library."""
    if shutil.which("Rscript") is None:
        return False
    return subprocess.run(["Rscript", "-e", "library(mgcv)"], capture_output=True).returncode == 0


def decompose(X: Array, y: Array, categorical: tuple[int, ...], X_fresh: Array) -> Estimate:
    """Fit a spline for each input and each pair, then purify the pairs."""
    n, p = X.shape
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.vstack([X, X_fresh]).tofile(folder / "X")
        y.tofile(folder / "y")
        script = Path(__file__).with_suffix(".R")
        sizes = map(str, [n, len(X_fresh), p, *categorical])
        run = subprocess.run(["Rscript", script, folder, *sizes], capture_output=True, text=True)
        if run.returncode:
            raise RuntimeError(f"mgcv failed: {run.stderr.strip()}")
        values = np.fromfile(folder / "components").reshape(-1, n + len(X_fresh))
    terms = [term for order in (1, 2) for term in combinations(range(p), order)]
    return Estimate(
        sample_indices(dict(zip(terms, values[:, :n], strict=True)), y),
        dict(zip(terms, values[:, n:], strict=True)),
        float(run.stdout),
    )
