"""The indices along the outputs, or across the classes."""

from __future__ import annotations

from itertools import cycle, product
from typing import Any, Self

import numpy as np
import pandas as pd

from .._core.spec import Array
from .._outputs.leading import by_size
from .._unwrap import fitted_decomposition
from .content import INTERVAL, WEAK, Switch, TopK, has_intervals, indices_of
from .labels import by_output_and_term, for_each_output
from .style import (
    COLOURS,
    DASHES,
    GREY,
    LIGHT_GREY,
    PLAIN,
    check_top_k,
    plain_legend,
    pyplot,
    shorten_all,
)

#: Up to this many outputs without positions are separate things, not points on a curve.
_FEW_OUTPUTS = 8
#: The share of the height that the outputs' variances take.
_VARIANCE_HEIGHT = 0.12
_LABEL_WIDTH = 28
#: The kinds of positions that are labels, and have no place on a line.
_TEXT = ("string", "bytes", "mixed", "mixed-integer", "interval", "period")


class OutputSensitivityDisplay:
    """Each leading term's index, output by output.

    Many outputs, such as a curve over time, give a line for each term. A few, or classes, give
    dots. Grey along the bottom shows which outputs vary most, and so weigh most when pooled.

    Parameters
    ----------
    indices : DataFrame
        ``output_indices_``. The columns ``S_low`` and ``S_high``, if present, give intervals.
        It may be sorted, filtered or stacked. A row that is left out leaves a gap.
    variances : array-like of shape (n_outputs,), default=None
        The outputs' variances, in any unit. A Series that names the outputs goes by name.
    scale_name : str, default=""
        The scale on which the outputs are decomposed, such as "centred logit".

    Attributes
    ----------
    figure_ : matplotlib Figure
        The figure drawn in.
    ax_ : matplotlib Axes
        The axes of the lines.

    Examples
    --------
    >>> import numpy as np
    >>> from hofd_sklearn import HOFDRegressor, OutputSensitivityDisplay
    >>> X, time = np.random.default_rng(0).random((300, 2)), np.linspace(0, 3, 12)
    >>> model = HOFDRegressor().fit(X, X[:, :1] + X[:, 1:] * time)
    >>> display = OutputSensitivityDisplay.from_estimator(model, positions=time)
    >>> display.ax_.get_legend().get_texts()[0].get_text()
    'x1'
    """

    def __init__(
        self, indices: pd.DataFrame, *, variances: Any = None, scale_name: str = ""
    ) -> None:
        is_table = isinstance(indices, pd.DataFrame) and indices.index.nlevels > 1
        if not is_table or not {"order", "S", "S_var"} <= set(indices.columns):
            raise ValueError(
                "indices must be a table like output_indices_, with rows (output, term). For a "
                "fitted model, call OutputSensitivityDisplay.from_estimator(model)."
            )
        self.indices, self.variances, self.scale_name = indices, variances, scale_name

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any = None,
        y: Any = None,
        *,
        ax: Any = None,
        positions: Any = None,
        intervals: Switch = "auto",
        confidence_level: float = 0.95,
        top_k: TopK = "auto",
    ) -> Self:
        """Draw the indices of a model of several outputs, or of three or more classes.

        Parameters
        ----------
        estimator : HOFDRegressor, HOFDClassifier, pipeline or search
            The fitted model.
        X, y : ignored
            Accepted as in the other displays.
        ax : matplotlib Axes, default=None
            Where to draw. None makes a figure.
        positions : array-like of shape (n_outputs,), default=None
            Where each output lies, such as its time. None spaces them evenly, by name.
            A Series that names the outputs goes by name, and text is spaced evenly.
        intervals : "auto" or bool, default="auto"
            Whether to draw the model's intervals.
        confidence_level : float, default=0.95
            The level of each interval.
        top_k : int, "auto" or None, default="auto"
            How many terms get their own line. The others share one. "auto" takes up to six
            that reach 0.005 on some output, and None takes all.

        Returns
        -------
        OutputSensitivityDisplay
            The display, drawn.
        """
        model = fitted_decomposition(estimator)
        if len(model._output_names) == 1:
            raise ValueError(
                "OutputSensitivityDisplay needs several outputs, or three or more classes. This "
                "model has one output: use SensitivityDisplay."
            )
        tables = [indices_of(model, intervals, confidence_level, k) for k in model._output_names]
        indices = pd.concat(tables).set_axis(model.output_indices_.index)
        shares = [output.share for output in model._model.outputs]
        display = cls(indices, variances=shares, scale_name=model._scale_name)
        return display.plot(ax=ax, positions=positions, top_k=top_k)

    def plot(self, ax: Any = None, *, positions: Any = None, top_k: TopK = "auto") -> Self:
        """Draw the indices.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            Where to draw. None makes a figure.
        positions : array-like of shape (n_outputs,), default=None
            Where each output lies, such as its time. None spaces them evenly, by name.
            A Series that names the outputs goes by name, and text is spaced evenly.
        top_k : int, "auto" or None, default="auto"
            How many terms get their own line, as in `from_estimator`.

        Returns
        -------
        OutputSensitivityDisplay
            This display.
        """
        plt = pyplot(self)
        indices = by_output_and_term(self.indices)
        series = _series(indices, top_k)
        x, names = _place(indices.index, positions)
        if ax is None:
            _, ax = plt.subplots(figsize=(8.5, 4.2), layout="constrained")
        as_dots = positions is None and len(x) <= _FEW_OUTPUTS
        offsets = np.linspace(-0.4, 0.4, len(series) + 2)[1:-1]
        handles = [
            _draw_dots(ax, x + offset, rows, style) if as_dots else _draw_line(ax, x, rows, style)
            for (_, rows, style), offset in zip(series, offsets, strict=True)
        ]
        labels = shorten_all([label for label, _, _ in series], _LABEL_WIDTH)
        ax.axhline(0, color="black", linewidth=0.8)
        if self.variances is not None:
            variances = for_each_output(self.variances, indices.index, "variances")
            handles.append(_draw_variances(ax, x, variances.to_numpy(float), as_dots))
            labels.append("relative variance")
        plain_legend(
            ax, handles, labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False,
            fontsize="small",
        )  # fmt: skip
        if names is not None:
            ticks = np.arange(0, len(names), -(-len(names) // _FEW_OUTPUTS))
            ax.set_xticks(ticks, shorten_all(names[ticks], 14), **PLAIN)
        default = "class" if self.scale_name == "centred logit" else "output"
        ax.set_xlabel(getattr(positions, "name", None) or default, **PLAIN)
        scale = f" of the {self.scale_name}" if self.scale_name else ""
        ax.set_ylabel(f"Share of the variance{scale}", **PLAIN)
        ax.spines[["top", "right"]].set_visible(False)
        self.ax_, self.figure_ = ax, ax.figure
        return self


def _place(rows: pd.MultiIndex, positions: Any) -> tuple[Array, Array | None]:
    """Return where each output is drawn, and the labels of the axis unless it is a scale."""
    outputs = rows.unique(0)
    if positions is None:
        return np.arange(len(outputs)), np.asarray(outputs.astype(object))
    given = for_each_output(positions, rows, "positions")
    if pd.api.types.infer_dtype(given.to_numpy()) not in _TEXT:
        return given.to_numpy(), None
    labels = pd.Index(pd.Series(positions)).astype(object).unique()
    labels = labels[labels.isin(given)]
    return labels.get_indexer(given), np.asarray(labels)


def _series(indices: pd.DataFrame, top_k: TopK) -> list[tuple[str, pd.DataFrame, dict[str, Any]]]:
    """Return the label, rows and style of the leading terms, the others' sum and the residual."""
    # A term that matters for only a few outputs is what this plot is there to show.
    peaks = indices[["order", "S", "S_var"]].abs().groupby(level=1, sort=False).max()
    if top_k == "auto":
        leading = by_size(peaks, WEAK)[: len(COLOURS)]
    else:
        check_top_k(top_k)
        leading = by_size(peaks)[:top_k]
    by_term = {term: indices.xs(term, level=1) for term in peaks.index[leading]}
    terms = sorted(by_term, key=lambda term: -by_term[term]["S"].mean())
    series: list[tuple[str, pd.DataFrame, dict[str, Any]]] = [
        (term, by_term[term], {"color": colour, "linestyle": dash})
        for term, (dash, colour) in zip(terms, cycle(product(DASHES, COLOURS)))
    ]
    others = peaks.index[by_size(peaks)[len(leading) :]]
    if len(others):
        summed = indices.loc[indices.index.isin(others, level=1), ["S"]]
        label = f"({len(others)} other term{'s' * (len(others) > 1)})"
        style = {"color": "black", "linestyle": ":"}
        series.append((label, summed.groupby(level=0, sort=False).sum(), style))
    for term in peaks.index[peaks["order"] == 0]:
        series.append((term, indices.xs(term, level=1), {"color": GREY, "linestyle": "--"}))
    outputs = indices.index.unique(0)
    return [(label, rows.reindex(outputs), style) for label, rows, style in series]


def _draw_line(ax: Any, x: Array, rows: pd.DataFrame, style: dict[str, Any]) -> Any:
    order = np.argsort(x, kind="stable")
    if has_intervals(rows):
        low, high = rows[INTERVAL].to_numpy()[order].T
        ax.fill_between(x[order], low, high, color=style["color"], alpha=0.2, linewidth=0)
    return ax.plot(x[order], rows["S"].to_numpy()[order], **style)[0]


def _draw_dots(ax: Any, x: Array, rows: pd.DataFrame, style: dict[str, Any]) -> Any:
    if has_intervals(rows):
        ax.vlines(x, *rows[INTERVAL].to_numpy().T, color=style["color"])
    face = style["color"] if style["linestyle"] == "-" else "white"
    return ax.plot(x, rows["S"].to_numpy(), "o", color=style["color"], mfc=face)[0]


def _draw_variances(ax: Any, x: Array, variances: Array, as_bars: bool) -> Any:
    """Draw along the bottom, in room made below the indices."""
    low, high = ax.get_ylim()
    heights = _VARIANCE_HEIGHT * variances / (variances.max() or 1.0)
    style = {"color": LIGHT_GREY, "linewidth": 0, "transform": ax.get_xaxis_transform()}
    order = np.argsort(x, kind="stable")
    if as_bars:
        drawn = ax.bar(x, heights, 0.8, **style)
    else:
        drawn = ax.fill_between(x[order], heights[order], **style)
    ax.set_yticks([tick for tick in ax.get_yticks() if low <= tick <= high])
    ax.set_ylim(low - 1.2 * _VARIANCE_HEIGHT * (high - low), high)
    return drawn
