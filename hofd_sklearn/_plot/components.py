"""The fitted components, one in each panel."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import ndtri

from .._core.calendar.clock import PARTS
from .._core.calendar.component import CalendarSum, tables_of
from .._core.results import Output
from .._core.spec import Array, Term
from .._inputs.terms import is_integer, is_list
from .._outputs.intervals import check_confidence_level, error_function, uncertainty_of
from .._outputs.leading import by_size
from .._unwrap import Decomposition, fitted_decomposition
from .calendar import calendar_panels
from .content import Switch, TopK, is_weak, shows_errors, target_name
from .drawing import draw_panel
from .panels import Panel, panels_of
from .residuals import Residuals
from .style import check_top_k, fold_labels, pyplot, three_decimals

_MOST_TERMS = 9
_PANEL_INCHES = 3.8, 3.0
_TITLE_WIDTH = 34


class ComponentDisplay:
    """The fitted components, each with its index.

    A number gives a curve over the density of the rows, and a category a dot for each level.
    Two of a kind give a heat map that fades to grey where there are no rows. A number and a
    category give a line for each level. Three inputs give slices. Missing values have their
    own mark past the end of the axis. Curves have a band, and dots an error bar. A date gives
    a panel for its trend and for each rhythm that it has, and its pair one for each that it uses.

    Parameters
    ----------
    panels : list
        What to draw, as `from_estimator` computes it.
    target_name : str, default="y"
        What the components add up to, for the axis.

    Attributes
    ----------
    figure_ : matplotlib Figure
        The figure drawn in.
    axes_ : ndarray of matplotlib Axes
        The axes of each panel.
    ax_ : matplotlib Axes or ndarray of them
        ``ax`` if it was given. Otherwise ``axes_``, or its one entry.

    Examples
    --------
    >>> from hofd_sklearn import ComponentDisplay, HOFDRegressor
    >>> from hofd_sklearn.datasets import load_concrete
    >>> X, y = load_concrete(return_X_y=True, as_frame=True)
    >>> model = HOFDRegressor(interactions=[("cement", "water")]).fit(X, y)
    >>> display = ComponentDisplay.from_estimator(model, X, y, terms=["age", ("cement", "water")])
    >>> [ax.get_xlabel() for ax in display.axes_]
    ['age', 'cement']
    """

    def __init__(self, panels: Sequence[Panel], *, target_name: str = "y") -> None:
        self.panels, self.target_name = panels, target_name

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any = None,
        y: Any = None,
        *,
        ax: Any = None,
        terms: Any = None,
        top_k: TopK = "auto",
        n_cols: int = 3,
        shared_scale: bool = True,
        bands: Switch = "auto",
        confidence_level: float = 0.95,
        output: Any = None,
    ) -> Self:
        """Draw the components of a fitted model.

        Parameters
        ----------
        estimator : HOFDRegressor, HOFDClassifier, pipeline or search
            The fitted model.
        X : array-like or DataFrame of shape (n_samples, n_features), default=None
            With `y`, rows whose partial residuals to draw around the main effects: a component
            plus the model's error. At most 2,000 are drawn. For classes and the log link, each
            point pools a bin of rows.
        y : array-like of shape (n_samples,) or (n_samples, n_outputs), default=None
            The target at those rows.
        ax : matplotlib Axes or array of them, default=None
            One for each panel, or one to divide among them. None makes a figure.
        terms : list of terms, default=None
            What to draw, such as ``["a", ("a", "b")]``. None takes the largest.
        top_k : int, "auto" or None, default="auto"
            How many terms to draw if `terms` is None. "auto" takes up to nine, and no
            interaction below 0.005. None takes all.
        n_cols : int, default=3
            The most panels side by side.
        shared_scale : bool, default=True
            Whether all panels have one scale, so that their effects can be compared.
        bands : "auto" or bool, default="auto"
            Whether to draw confidence bands. "auto" draws them if the model has them.
        confidence_level : float, default=0.95
            The level of the bands, at each point.
        output : label, default=None
            One of several outputs or classes. None takes the first.

        Returns
        -------
        ComponentDisplay
            The display, drawn.
        """
        model = fitted_decomposition(estimator)
        check_confidence_level(confidence_level)
        position = model._output_position(output)
        output, fitted = model._output_names[position], model._model.outputs[position]
        indices = model._indices(output)
        chosen = _choose(model, indices, terms, top_k)
        rows = indices.iloc[[model.terms_.index(term) for term in chosen]]
        reach = ndtri((1 + float(confidence_level)) / 2)
        margins = _margins(fitted, reach) if shows_errors(model, bands, "bands") else {}
        residuals = None if y is None else Residuals.of(estimator, X, y, position)
        panels = []
        labels = fold_labels(rows.index, _TITLE_WIDTH)
        for term, label, index in zip(chosen, labels, rows["S"], strict=True):
            function, columns = fitted.components[term], [model._schema.columns[j] for j in term]
            margin, is_main = margins.get(term), len(term) == 1
            own = residuals.of_input(term[0]) if residuals and is_main else None
            if isinstance(function, CalendarSum):
                titles = _part_titles(label, index, term, fitted)
                panels += calendar_panels(titles, function, columns, margin, own)
            else:
                found = panels_of(_title(label, index), function, columns, margin and margin.values)
                panels += [found[0].with_residuals(own)] if own else found
        display = cls(panels, target_name=target_name(model, output))
        return display.plot(ax=ax, n_cols=n_cols, shared_scale=shared_scale)

    def plot(self, ax: Any = None, *, n_cols: int = 3, shared_scale: bool = True) -> Self:
        """Draw the panels.

        Parameters
        ----------
        ax : matplotlib Axes or array of them, default=None
            One for each panel, or one to divide among them. None makes a figure.
        n_cols : int, default=3
            The most panels side by side.
        shared_scale : bool, default=True
            Whether all panels have one scale, so that their effects can be compared.

        Returns
        -------
        ComponentDisplay
            This display.
        """
        plt = pyplot(self)
        if not is_integer(n_cols) or n_cols < 1:
            raise ValueError(f"n_cols must be a positive integer; got {n_cols!r}.")
        self.axes_ = self._lay_out(plt, ax, min(n_cols, len(self.panels)))
        limits = [panel.limits() for panel in self.panels]
        if shared_scale:
            limits = [(np.min(limits), np.max(limits))] * len(limits)
        for panel_ax, panel, scale in zip(self.axes_, self.panels, limits, strict=True):
            draw_panel(panel_ax, panel, scale, self.target_name)
        self.figure_ = self.axes_[0].figure
        self.ax_ = ax if ax is not None else self.axes_[0] if len(self.axes_) == 1 else self.axes_
        return self

    def _lay_out(self, plt: Any, ax: Any, n_cols: int) -> Array:
        """Return an Axes for each panel."""
        count = len(self.panels)
        n_rows = -(-count // n_cols)
        if ax is None:
            width, height = _PANEL_INCHES
            height += 0.2 * max(panel.title.count("\n") for panel in self.panels)
            figure = plt.figure(figsize=(width * n_cols, height * n_rows), layout="constrained")
            grid = figure.add_gridspec(n_rows, n_cols, hspace=0.08, wspace=0.04)
        elif is_list(ax) or count == 1:
            given = np.ravel(np.asarray(ax, dtype=object))
            if len(given) < count:
                raise ValueError(
                    f"ax has {len(given)} axes, but there are {count} panels; a term of three "
                    "inputs takes one for each slice, and a date one for each part. Pass more "
                    "axes, one, or fewer terms."
                )
            return given[:count]
        else:
            figure = ax.figure
            area = ax.get_subplotspec() or figure.add_gridspec(1, 1, **_box(ax))[0]
            grid = area.subgridspec(n_rows, n_cols)
            ax.set_axis_off()
        return np.array([figure.add_subplot(grid[k]) for k in range(count)], dtype=object)


def _margins(fitted: Output, reach: float) -> dict[Term, Any]:
    """Return half the width of each term's band, as a function like the term's own."""
    return {
        term: error_function(fitted.components[term], [reach * own for own in tables_of(errors)])
        for term, errors in uncertainty_of(fitted).components.items()
    }


def _title(label: str, index: float) -> str:
    separator = "\n" if len(label) > _TITLE_WIDTH - 12 else "  "
    return f"{label}{separator}S = {three_decimals(index)}"


def _part_titles(label: str, index: float, term: Term, fitted: Output) -> dict[str, str]:
    """Give a date's parts their own indices. The panels of a pair all show the pair's."""
    if len(term) > 1:
        return dict.fromkeys(PARTS, _title(label, index))
    shares = {part: own.share for (date, part), own in fitted.parts.items() if (date,) == term}
    return {part: _title(f"{label}, {part}", shares.get(part, 0.0)) for part in PARTS}


def _box(ax: Any) -> dict[str, float]:
    return dict(zip(("left", "bottom", "right", "top"), ax.get_position().extents, strict=True))


def _choose(model: Decomposition, indices: pd.DataFrame, terms: Any, top_k: TopK) -> list[Term]:
    """Return the terms asked for, or the largest."""
    largest = by_size(indices)
    if top_k == "auto":
        largest, top_k = largest[~is_weak(indices).to_numpy()[largest]], _MOST_TERMS
    check_top_k(top_k)
    if terms is None:
        return [
            model.terms_[k] for k in sorted(largest[:top_k], key=lambda k: -indices["S"].iloc[k])
        ]
    chosen = model._inputs.terms(terms if is_list(terms) else [terms], "terms")
    if not chosen:
        raise ValueError("terms is empty. List the terms to draw, or pass None for the largest.")
    for term in chosen:
        if term not in model.terms_:
            raise ValueError(
                f"The term {model._inputs.label(term)!r} was not fitted. Choose among the rows of "
                "sensitivity_indices_, or list it in the estimator's interactions and fit again."
            )
    return chosen
