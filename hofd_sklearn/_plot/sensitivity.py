"""The indices as sorted bars."""

from __future__ import annotations

from typing import Any, Self

import pandas as pd

from .._unwrap import fitted_decomposition
from .bars import draw_indices, draw_shapley, leading_inputs
from .content import INTERVAL, Switch, TopK, indices_of, shown_rows, target_name
from .labels import joined
from .style import PLAIN, check_top_k, fold_labels, pyplot

_INDICES, _SHAPLEY = ["order", "S", "S_var", "S_cov"], ["first_order", "total", "shapley"]
_MOST_BARS = 15
_LABEL_WIDTH = 40


class SensitivityDisplay:
    """Bars of the sensitivity indices, split into their variance and covariance parts.

    The covariance part starts where the variance part ends, and runs back if it is negative.
    A dot marks their sum, ``S``, and a black line its interval.

    Parameters
    ----------
    indices : DataFrame
        ``sensitivity_indices_``, or a table from ``group_indices``, ``index_intervals`` or
        `bootstrap_indices`. The last two give error bars. A table from `shapley_effects` gives
        a bar for each Shapley effect, with marks for the first-order and the total index.
        Tables may be stacked with ``pandas.concat``.
    target_name : str, default=None
        What the variance is of, for the axis, such as "the log-odds".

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

    def __init__(self, indices: pd.DataFrame, *, target_name: str | None = None) -> None:
        if not _has_columns(indices, _SHAPLEY):
            _check_columns(indices, _INDICES, "indices")
        self.indices, self.target_name = indices, target_name

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any = None,
        y: Any = None,
        *,
        ax: Any = None,
        intervals: pd.DataFrame | Switch = "auto",
        confidence_level: float = 0.95,
        top_k: TopK = "auto",
        output: Any = None,
    ) -> Self:
        """Draw the indices of a fitted model.

        Parameters
        ----------
        estimator : HOFDRegressor, HOFDClassifier, pipeline or search
            The fitted model.
        X, y : ignored
            Accepted as in the other displays.
        ax : matplotlib Axes, default=None
            Where to draw. None makes a figure.
        intervals : "auto", bool, None or DataFrame, default="auto"
            The error bars. "auto" draws the model's own, if it has them, and False or None
            draws none. A table is that of `bootstrap_indices` for this model.
        confidence_level : float, default=0.95
            The level of the model's own intervals.
        top_k : int, "auto" or None, default="auto"
            How many terms get their own bar. The others share one. "auto" takes up to 15, and
            gives one bar to all interactions below 0.005. None takes all.
        output : label, default=None
            One of several outputs or classes. None pools them.

        Returns
        -------
        SensitivityDisplay
            The display, drawn.
        """
        model = fitted_decomposition(estimator)
        if not isinstance(intervals, pd.DataFrame):
            indices = indices_of(model, intervals, confidence_level, output)
        else:
            indices = model._indices(output)
            _check_columns(intervals, INTERVAL, "intervals")
            if odd := set(indices.index).symmetric_difference(intervals.index):
                raise ValueError(
                    f"intervals and the model differ in the terms {sorted(map(str, odd))}. Call "
                    "bootstrap_indices with this model and the data that it was fitted to."
                )
            indices = indices.join(intervals[INTERVAL])
        return cls(indices, target_name=target_name(model, output)).plot(ax=ax, top_k=top_k)

    def plot(self, ax: Any = None, *, top_k: TopK = "auto") -> Self:
        """Draw the bars.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            Where to draw. None makes a figure.
        top_k : int, "auto" or None, default="auto"
            How many terms get their own bar, as in `from_estimator`.

        Returns
        -------
        SensitivityDisplay
            This display.
        """
        plt = pyplot(self)
        most = _MOST_BARS if top_k == "auto" else top_k
        check_top_k(most)
        if _has_columns(self.indices, _INDICES):
            indices = self.indices.set_axis(joined(self.indices.index))
            rows, draw = shown_rows(indices, top_k, _MOST_BARS), draw_indices
        else:
            rows, draw = leading_inputs(self.indices, most), draw_shapley
        labels = fold_labels(map(str, rows.index), _LABEL_WIDTH)
        if ax is None:
            lines = [line for label in labels for line in label.split("\n")]
            row_height = 0.14 + 0.16 * max(label.count("\n") + 1 for label in labels)
            size = 5.5 + 0.075 * max(map(len, lines), default=0), 1.2 + row_height * len(rows)
            _, ax = plt.subplots(figsize=size, layout="constrained")
        draw(ax, rows)
        ax.axvline(0, color="black", linewidth=0.8)
        ax.use_sticky_edges = False
        ax.margins(x=0.03)
        ax.set_yticks(range(len(rows)), labels, **PLAIN)
        ax.set_ylim(len(rows) - 0.4, -0.6)
        of_target = f" of {self.target_name}" if self.target_name else ""
        ax.set_xlabel(f"Share of the variance{of_target}", **PLAIN)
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


def _has_columns(table: Any, needed: list[str]) -> bool:
    return isinstance(table, pd.DataFrame) and set(needed) <= set(table.columns)


def _check_columns(table: Any, needed: list[str], name: str) -> None:
    if not _has_columns(table, needed):
        raise ValueError(
            f"{name} must be a DataFrame with the columns {needed}, such as bootstrap_indices "
            "returns. For a fitted model, call SensitivityDisplay.from_estimator(model)."
        )
