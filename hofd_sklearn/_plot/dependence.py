"""The inputs' maximal correlations as a matrix."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
import pandas as pd

from .._unwrap import fitted_decomposition
from .style import PLAIN, check_top_k, pyplot, shorten_all

#: With more inputs than this, the cells are too small to hold their values.
_MAX_ANNOTATED = 14
_LABEL_WIDTH = 30


class DependenceDisplay:
    """The matrix of maximal correlations: 0 for independent inputs, 1 for tied ones.

    Parameters
    ----------
    dependence : DataFrame of shape (n_features, n_features)
        A model's ``dependence_``, which may be sorted or filtered.

    Attributes
    ----------
    figure_ : matplotlib Figure
        The figure drawn in.
    ax_ : matplotlib Axes
        The axes of the matrix.
    image_ : matplotlib AxesImage
        The matrix.

    Examples
    --------
    >>> from hofd_sklearn import DependenceDisplay, HOFDRegressor
    >>> from hofd_sklearn.datasets import load_concrete
    >>> model = HOFDRegressor(max_order=1).fit(*load_concrete(return_X_y=True, as_frame=True))
    >>> DependenceDisplay.from_estimator(model).image_.get_array().shape
    (8, 8)
    """

    def __init__(self, dependence: pd.DataFrame) -> None:
        if not isinstance(dependence, pd.DataFrame) or not _is_of_inputs(dependence):
            raise ValueError(
                "dependence must be a square DataFrame, such as a model's dependence_. For a "
                "fitted model, call DependenceDisplay.from_estimator(model)."
            )
        self.dependence = dependence

    @classmethod
    def from_estimator(
        cls, estimator: Any, X: Any = None, y: Any = None, *, ax: Any = None, top_k: int | None = 40
    ) -> Self:
        """Draw the dependence between the inputs of a fitted model.

        Parameters
        ----------
        estimator : HOFDRegressor, HOFDClassifier, pipeline or search
            The fitted model.
        X, y : ignored
            Accepted as in the other displays.
        ax : matplotlib Axes, default=None
            Where to draw. None makes a figure.
        top_k : int or None, default=40
            The most inputs to show: those that depend most on another.

        Returns
        -------
        DependenceDisplay
            The display, drawn.
        """
        return cls(fitted_decomposition(estimator).dependence_).plot(ax=ax, top_k=top_k)

    def plot(self, ax: Any = None, *, top_k: int | None = 40) -> Self:
        """Draw the matrix.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            Where to draw. None makes a figure.
        top_k : int or None, default=40
            The most inputs to show: those that depend most on another.

        Returns
        -------
        DependenceDisplay
            This display.
        """
        plt = pyplot(self)
        check_top_k(top_k)
        shown = _most_dependent(self.dependence, top_k)
        names, columns = (shorten_all(labels, _LABEL_WIDTH) for labels in shown.axes)
        annotated = max(shown.shape) <= _MAX_ANNOTATED
        if ax is None:
            side = max(max(shown.shape) * (0.45 if annotated else 0.2), 2)
            side += 0.07 * max(map(len, names))
            _, ax = plt.subplots(figsize=(side + 1.4, side + 0.5), layout="compressed")
        cells = shown.to_numpy()
        self.image_ = ax.imshow(cells, cmap="Blues", vmin=0, vmax=1, interpolation="nearest")
        text = {"fontsize": "small", **PLAIN}
        ax.set_yticks(range(len(names)), names, **text)
        ax.set_xticks(
            range(len(columns)), columns, rotation=45, ha="right", rotation_mode="anchor", **text
        )
        if annotated:
            for (i, j), value in np.ndenumerate(cells):
                colour = "white" if value > 0.6 else "black"
                ax.text(j, i, f"{value:.2f}", ha="center", va="center", color=colour, size="small")
        if (n_shown := max(shown.shape)) < (n_inputs := max(self.dependence.shape)):
            ax.set_title(f"The {n_shown} most dependent of {n_inputs} inputs", size="medium")
        ax.figure.colorbar(self.image_, ax=ax, label="Maximal correlation", aspect=30)
        self.ax_, self.figure_ = ax, ax.figure
        return self


def _is_of_inputs(table: pd.DataFrame) -> bool:
    """Tell whether a table is square, or was until some of its rows or columns were left out."""
    rows, columns = map(set, table.axes)
    return len(table.index) == len(table.columns) or rows <= columns or columns <= rows


def _most_dependent(table: pd.DataFrame, top_k: int | None) -> pd.DataFrame:
    """Return the rows and columns with the largest values between two different inputs."""
    if table.index.is_unique and set(table.index) == set(table.columns):
        table = table[table.index]
    is_itself = np.equal.outer(*(labels.to_numpy(object) for labels in table.axes))
    between = np.where(is_itself, 0, table.to_numpy())
    rows, columns = (
        np.sort(np.argsort(-between.max(axis=axis), kind="stable")[:top_k]) for axis in (1, 0)
    )
    return table.iloc[rows, columns]
