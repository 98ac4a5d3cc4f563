"""The table of leading indices that a notebook shows beside scikit-learn's diagram."""

from __future__ import annotations

from html import escape
from typing import Any

import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .content import Switch, TopK, has_intervals, indices_of, shown_rows, target_name
from .style import BLUE, GREY, ORANGE, three_decimals

_TERMS_SHOWN = 10
# Styles are inline and colours inherited, so that they suit any theme and leak into none.
_TABLE = "border-collapse:collapse;width:auto;color:inherit;font-size:inherit"
_CELL = "padding:1px 8px;text-align:right;font-variant-numeric:tabular-nums"
_NAME = "padding:1px 8px;text-align:left;max-width:22em;overflow-wrap:anywhere"


class Html(str):
    """Text that a notebook shows as HTML."""

    def _repr_html_(self) -> str:
        return str(self)


class ShowsIndices:
    """Adds the indices to a fitted estimator's HTML. It goes before `BaseEstimator`."""

    def notebook_view(
        self: Any,
        *,
        intervals: Switch = "auto",
        confidence_level: float = 0.95,
        top_k: TopK = "auto",
        output: Any = None,
    ) -> str:
        """Return the table that a notebook shows for the fitted model, with other settings.

        Parameters
        ----------
        intervals : "auto" or bool, default="auto"
            Whether to show intervals. "auto" shows them if the model has them.
        confidence_level : float, default=0.95
            The level of the intervals.
        top_k : int, "auto" or None, default="auto"
            How many terms get their own row. "auto" takes up to 10, and gives one row to all
            interactions below 0.005. None takes all.
        output : label, default=None
            One of several outputs or classes. None pools them.

        Returns
        -------
        str
            HTML, which a notebook renders.
        """
        check_is_fitted(self)
        indices = indices_of(self, intervals, confidence_level, output)
        rows = shown_rows(indices, top_k, _TERMS_SHOWN)
        return Html(_table(rows, target_name(self, output), confidence_level))

    @property
    def _repr_html_(self) -> Any:
        # A property, as in scikit-learn, so that it is absent when diagrams are turned off.
        diagram = super()._repr_html_  # type: ignore[misc]
        return lambda: self._beside(diagram())

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        bundle: dict[str, str] = super()._repr_mimebundle_(**options)  # type: ignore[misc]
        if "text/html" in bundle:
            bundle["text/html"] = self._beside(bundle["text/html"])
        return bundle

    def _beside(self, diagram: str) -> str:
        if not hasattr(self, "sensitivity_indices_"):
            return diagram
        return (
            '<div style="display:flex;flex-wrap:wrap;gap:0.5em 2em;align-items:flex-start">'
            f"<div>{diagram}</div>{self.notebook_view()}</div>"
        )


def _table(rows: pd.DataFrame, target: str, level: float) -> str:
    """Return a table of indices, each with a bar."""
    cells = rows[["S", "S_var", "S_cov"]].map(three_decimals)
    if has_intervals(rows):
        texts = rows["S_low"].map(three_decimals) + " to " + rows["S_high"].map(three_decimals)
        cells.insert(1, f"{100 * level:g}% interval", texts.where(rows["S_low"].notna(), ""))
    ends = rows.filter(["S", "S_low", "S_high"])
    scale = min(ends.min(axis=None), 0.0), ends.max(axis=None)
    body = []
    for (label, row), texts in zip(rows.iterrows(), cells.to_numpy(), strict=True):
        numbers = "".join(f'<td style="{_CELL}">{text}</td>' for text in texts)
        body.append(
            f'<tr><td style="{_NAME}">{_as_text(label)}</td>{numbers}'
            f"<td>{_bar(row, *scale)}</td></tr>"
        )
    head = "".join(f'<th style="{_CELL}">{name}</th>' for name in cells)
    return (
        f'<table class="tex2jax_ignore mathjax_ignore" style="{_TABLE}">'
        '<caption style="text-align:left;caption-side:top">'
        f"Shares of the variance of {_as_text(target)}</caption>"
        f'<thead><tr><th style="{_NAME}">term</th>{head}<th></th></tr></thead>'
        f"<tbody>{''.join(body)}</tbody></table>"
    )


def _bar(row: pd.Series, lowest: float, highest: float) -> str:
    """Return a bar from 0 to the index, with a line across its interval."""

    def box(start: float, end: float, style: str) -> str:
        left, width = (start - lowest) / (highest - lowest), (end - start) / (highest - lowest)
        return f'<div style="position:absolute;left:{left:.1%};width:{width:.1%};{style}"></div>'

    colour = GREY if row["order"] == 0 else BLUE if row["S"] >= 0 else ORANGE
    boxes = box(min(row["S"], 0), max(row["S"], 0), f"height:100%;background:{colour}")
    if pd.notna(row.get("S_low")):
        boxes += box(row["S_low"], row["S_high"], "top:40%;height:20%;background:currentColor")
    return f'<div style="position:relative;width:9em;height:0.8em">{boxes}</div>'


def _as_text(label: Any) -> str:
    """Escape a name. A dollar sign in its own element cannot open a formula."""
    return escape(str(label)).replace("$", "<span>$</span>")
