"""The inputs' maximal correlations as a matrix."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
import pandas as pd

from .._inspection.unwrap import fitted_regressor
from .style import PLAIN, check_top_k, pyplot, shorten_all

#: With more inputs than this, the cells are too small to hold their values.
_MAX_ANNOTATED = 14
_LABEL_WIDTH = 30


class DependenceDisplay:
    """The matrix of maximal correlations: 0 for independent inputs, 1 for tied ones.

    Parameters
    ----------
    dependence : DataFrame of shape (n_features, n_features)
        A model's ``dependence_``.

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
        if not isinstance(dependence, pd.DataFrame) or len(set(dependence.shape)) > 1:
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
        return cls(fitted_regressor(estimator).dependence_).plot(ax=ax, top_k=top_k)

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
        matrix = self.dependence.to_numpy()
        strongest = (matrix - np.eye(len(matrix))).max(axis=1)
        shown = np.sort(np.argsort(-strongest, kind="stable")[:top_k])
        names = shorten_all(self.dependence.index[shown], _LABEL_WIDTH)
        annotated = len(shown) <= _MAX_ANNOTATED
        if ax is None:
            side = max(len(shown) * (0.45 if annotated else 0.2), 2) + 0.07 * max(map(len, names))
            _, ax = plt.subplots(figsize=(side + 1.4, side + 0.5), layout="compressed")
        cells = matrix[np.ix_(shown, shown)]
        self.image_ = ax.imshow(cells, cmap="Blues", vmin=0, vmax=1, interpolation="nearest")
        text = {"fontsize": "small", **PLAIN}
        ax.set_yticks(range(len(names)), names, **text)
        ax.set_xticks(
            range(len(names)), names, rotation=45, ha="right", rotation_mode="anchor", **text
        )
        if annotated:
            for (i, j), value in np.ndenumerate(cells):
                colour = "white" if value > 0.6 else "black"
                ax.text(j, i, f"{value:.2f}", ha="center", va="center", color=colour, size="small")
        if len(shown) < len(matrix):
            ax.set_title(f"The {len(shown)} most dependent of {len(matrix)} inputs", size="medium")
        ax.figure.colorbar(self.image_, ax=ax, label="Maximal correlation", aspect=30)
        self.ax_, self.figure_ = ax, ax.figure
        return self
