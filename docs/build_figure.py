"""Draw the README's figure. Run `python docs/build_figure.py`."""

from __future__ import annotations

from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from hofd_sklearn import ComponentDisplay, HOFDRegressor, SensitivityDisplay
from hofd_sklearn.datasets import load_concrete

IMAGE = Path(__file__).with_name("images") / "concrete.png"


def draw() -> Figure:
    """Return the concrete table's indices beside three main effects and a pair."""
    X, y = load_concrete(return_X_y=True, as_frame=True)
    mix = X.groupby(list(X.columns.drop("age"))).ngroup()
    model = HOFDRegressor().fit(X, y, groups=mix)

    figure = plt.figure(figsize=(11, 5.2), layout="constrained")
    left, right = figure.subfigures(1, 2, width_ratios=[1, 1.15], wspace=0.04)
    SensitivityDisplay.from_estimator(model, top_k=8, ax=left.subplots())
    axes = right.subplots(2, 2).ravel()
    ComponentDisplay.from_estimator(model, X, y, terms=["age", "cement", "water"], ax=axes[:3])
    ComponentDisplay.from_estimator(model, terms=[("blast_furnace_slag", "age")], ax=axes[3])
    for ax in axes[:3]:
        ax.set_ylabel("effect on strength (MPa)")
    return figure


if __name__ == "__main__":
    draw().savefig(IMAGE, dpi=130)
