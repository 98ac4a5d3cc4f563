"""The table of leading indices that a notebook shows beside scikit-learn's diagram."""

from __future__ import annotations

from html import escape
from typing import Any

import pandas as pd

from .leading import leading_terms
from .style import BLUE, GREY, ORANGE

_TERMS_SHOWN = 10
# Styles are inline and colours inherited, so that they suit any theme and leak into none.
_TABLE = "border-collapse:collapse;width:auto;color:inherit;font-size:inherit"
_CELL = "padding:1px 8px;text-align:right;font-variant-numeric:tabular-nums"
_NAME = "padding:1px 8px;text-align:left;max-width:22em;overflow-wrap:anywhere"


class ShowsIndices:
    """Adds the indices to a fitted estimator's HTML. It goes before `BaseEstimator`."""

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
        indices = getattr(self, "sensitivity_indices_", None)
        if indices is None:
            return diagram
        return (
            '<div style="display:flex;flex-wrap:wrap;gap:0.5em 2em;align-items:flex-start">'
            f"<div>{diagram}</div>{indices_html(indices)}</div>"
        )


def indices_html(indices: pd.DataFrame) -> str:
    """Return a table of the leading indices, each with a bar."""
    rows = leading_terms(indices, _TERMS_SHOWN)
    low, high = min(rows["S"].min(), 0.0), rows["S"].max()
    body = []
    for label, row in rows.iterrows():
        numbers = "".join(
            f'<td style="{_CELL}">{round(row[name], 3) + 0.0:.3f}</td>'
            for name in ("S", "S_var", "S_cov")
        )
        colour = GREY if row["order"] == 0 else BLUE if row["S"] >= 0 else ORANGE
        start, length = (min(row["S"], 0) - low) / (high - low), abs(row["S"]) / (high - low)
        bar = f"margin-left:{start:.1%};width:{length:.1%};height:0.8em;background:{colour}"
        body.append(
            f'<tr><td style="{_NAME}">{_as_text(label)}</td>{numbers}'
            f'<td><div style="width:9em"><div style="{bar}"></div></div></td></tr>'
        )
    head = "".join(f'<th style="{_CELL}">{name}</th>' for name in ("S", "S_var", "S_cov"))
    return (
        f'<table class="tex2jax_ignore mathjax_ignore" style="{_TABLE}">'
        '<caption style="text-align:left;caption-side:top">Shares of the variance of y</caption>'
        f'<thead><tr><th style="{_NAME}">term</th>{head}<th></th></tr></thead>'
        f"<tbody>{''.join(body)}</tbody></table>"
    )


def _as_text(label: Any) -> str:
    """Escape a name. A dollar sign in its own element cannot open a formula."""
    return escape(str(label)).replace("$", "<span>$</span>")
