"""The indices as sorted bars."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
import pandas as pd

from .._inspection.unwrap import fitted_regressor
from .leading import leading_terms
from .style import BLUE, GREY, ORANGE, PLAIN, check_top_k, fold_labels, pyplot

_INTERVAL = ["S_low", "S_high"]
_LABEL_WIDTH = 40


class SensitivityDisplay:
    """Bars of the sensitivity indices, split into their variance and covariance parts.

    The covariance part starts where the variance part ends, and runs back if it is negative.
    A dot marks their sum, ``S``.

    Parameters
    ----------
    indices : DataFrame
        ``sensitivity_indices_``, or a table from ``group_indices`` or `bootstrap_indices`.
        The last gives error bars.

    Attributes
    ----------
    figure_ : matplotlib Figure
        The figure drawn in.
    ax_ : matplotlib Axes
        The axes of the bars.

    Examples
    --------
    >>> from hofd_sklearn import HOFDRegressor, SensitivityDisplay
    >>> from hofd_sklearn.datasets import load_concrete
    >>> model = HOFDRegressor().fit(*load_concrete(return_X_y=True, as_frame=True))
    >>> display = SensitivityDisplay.from_estimator(model, top_k=8)
    >>> display.ax_.get_yticklabels()[-1].get_text()
    'residual'
    """

    def __init__(self, indices: pd.DataFrame) -> None:
        _check_columns(indices, ["order", "S", "S_var", "S_cov"], "indices")
        self.indices = indices

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any = None,
        y: Any = None,
        *,
        ax: Any = None,
        intervals: pd.DataFrame | None = None,
        top_k: int | None = 15,
    ) -> Self:
        """Draw the indices of a fitted model.

        Parameters
        ----------
        estimator : HOFDRegressor, pipeline or search
            The fitted model.
        X, y : ignored
            Accepted as in the other displays.
        ax : matplotlib Axes, default=None
            Where to draw. None makes a figure.
        intervals : DataFrame, default=None
            The table of `bootstrap_indices` for this model, for error bars.
        top_k : int or None, default=15
            How many terms get their own bar. The others share one.

        Returns
        -------
        SensitivityDisplay
            The display, drawn.
        """
        indices = fitted_regressor(estimator).sensitivity_indices_
        if intervals is not None:
            _check_columns(intervals, _INTERVAL, "intervals")
            if odd := set(indices.index).symmetric_difference(intervals.index):
                raise ValueError(
                    f"intervals and the model differ in the terms {sorted(map(str, odd))}. Call "
                    "bootstrap_indices with this model and the data that it was fitted to."
                )
            indices = indices.join(intervals[_INTERVAL])
        return cls(indices).plot(ax=ax, top_k=top_k)

    def plot(self, ax: Any = None, *, top_k: int | None = 15) -> Self:
        """Draw the bars.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            Where to draw. None makes a figure.
        top_k : int or None, default=15
            How many terms get their own bar. The others share one.

        Returns
        -------
        SensitivityDisplay
            This display.
        """
        plt = pyplot(self)
        check_top_k(top_k)
        rows = leading_terms(self.indices, top_k)
        labels = fold_labels(map(str, rows.index), _LABEL_WIDTH)
        if ax is None:
            lines = [line for label in labels for line in label.split("\n")]
            row_height = 0.14 + 0.16 * max(label.count("\n") + 1 for label in labels)
            size = 5.5 + 0.075 * max(map(len, lines), default=0), 1.2 + row_height * len(rows)
            _, ax = plt.subplots(figsize=size, layout="constrained")
        _draw_bars(ax, rows)
        ax.set_yticks(range(len(rows)), labels, **PLAIN)
        ax.set_ylim(len(rows) - 0.4, -0.6)
        ax.set_xlabel("Share of the variance of y")
        ax.tick_params(axis="y", length=0)
        ax.spines[["top", "right", "left"]].set_visible(False)
        # Anchored on the right, a legend wider than the bars extends over the names.
        ax.legend(
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=3,
            frameon=False,
            fontsize="small",
            columnspacing=1,
            handlelength=1.2,
            handletextpad=0.4,
        )
        self.ax_, self.figure_ = ax, ax.figure
        return self


def _check_columns(table: Any, needed: list[str], name: str) -> None:
    if not isinstance(table, pd.DataFrame) or not set(needed) <= set(table.columns):
        raise ValueError(
            f"{name} must be a DataFrame with the columns {needed}, such as bootstrap_indices "
            "returns. For a fitted model, call SensitivityDisplay.from_estimator(model)."
        )


def _draw_bars(ax: Any, rows: pd.DataFrame) -> None:
    place, is_term = np.arange(len(rows)), rows["order"].to_numpy() > 0
    total, variance, covariance = rows[["S", "S_var", "S_cov"]].to_numpy().T
    ax.barh(place[is_term], variance[is_term], 0.7, color=BLUE, label="variance part")
    ax.barh(
        place[is_term],
        covariance[is_term],
        0.4,
        left=variance[is_term],
        color=ORANGE,
        label="covariance part",
    )
    ax.barh(place[~is_term], total[~is_term], 0.7, color=GREY)
    label = "index S"
    if set(_INTERVAL) <= set(rows.columns):
        low, high = rows[_INTERVAL].to_numpy().T
        ax.errorbar((low + high) / 2, place, xerr=(high - low) / 2, fmt="none", ecolor="black",
                    elinewidth=1, capsize=3)  # fmt: skip
        label = "index S and interval"
    ax.plot(total, place, "o", color="black", mec="white", mew=0.7, ms=5.5, label=label, zorder=4)
    ax.axvline(0, color="black", linewidth=0.8)
    ax.use_sticky_edges = False
    ax.margins(x=0.03)
    for row, value in enumerate(total):
        ax.annotate(
            f"{round(value, 3) + 0.0:.3f}",
            (1, row),
            xycoords=ax.get_yaxis_transform(),
            xytext=(34, 0),
            textcoords="offset points",
            ha="right",
            va="center",
            fontsize="small",
        )
