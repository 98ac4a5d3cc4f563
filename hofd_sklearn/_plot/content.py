"""What the displays take from a model: which terms, with which errors, on which scale."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
import pandas as pd

from .._outputs.intervals import uncertainty_of
from .._outputs.leading import by_size, leading_terms
from .._unwrap import Decomposition
from .style import shorten

TopK = int | Literal["auto"] | None
Switch = bool | Literal["auto"] | None

INTERVAL = ["S_low", "S_high"]
#: An interaction is weak if neither its index nor its variance reaches this share.
WEAK = 0.005
_NAME_WIDTH = 24


def shows_errors(model: Decomposition, switch: Any, name: str) -> bool:
    """Read the argument that turns error bars on or off. "auto" shows those the model has."""
    if isinstance(switch, str) and switch == "auto":
        return model._model.index_errors is not None
    if switch is not None and not isinstance(switch, bool | np.bool_):
        raise ValueError(f"{name} must be 'auto', True or False; got {switch!r}.")
    if switch:
        uncertainty_of(model._model.outputs[0])
    return bool(switch)


def indices_of(model: Decomposition, intervals: Any, level: float, output: Any) -> pd.DataFrame:
    """Return the table of indices, with the model's own intervals if they are wanted."""
    if shows_errors(model, intervals, "intervals"):
        return model.index_intervals(level, output=output)
    return model._indices(output)


def has_intervals(indices: pd.DataFrame) -> bool:
    """Say whether a table has the columns of an interval."""
    return set(INTERVAL) <= set(indices.columns)


def target_name(model: Decomposition, output: Any) -> str:
    """Name what is decomposed, with its scale. No ``output`` stands for all of them, pooled."""
    names, scale = model._output_names, model._scale_name
    if output is None and len(names) > 1:
        return f"the {scale or 'output'}s, pooled"
    name = shorten(names[model._output_position(output)], _NAME_WIDTH)
    own_name = shorten(model._target_name or "y", _NAME_WIDTH)
    if model._loss == "log_loss":
        return f"the {scale} of class {name}" + (f" ({own_name})" if own_name != "y" else "")
    if len(names) == 1:
        name = own_name
    return f"the {scale} of {name}" if scale else name


def is_weak(indices: pd.DataFrame) -> pd.Series:
    """Flag the weak interactions. A weak input is kept, since it is news that it is idle."""
    weak = indices["order"] > 1
    weak.iloc[by_size(indices, WEAK)] = False
    return weak


def shown_rows(indices: pd.DataFrame, top_k: TopK, most: int) -> pd.DataFrame:
    """Return the rows to show. "auto" is up to ``most``, then one for all weak interactions."""
    if top_k != "auto":
        return leading_terms(indices, top_k)
    weak = indices[flags := is_weak(indices)]
    if len(weak) < 2:
        return leading_terms(indices, most)
    rows = leading_terms(indices[~flags], most)
    summed = weak[["S", "S_var", "S_cov"]].sum().to_frame(f"({len(weak)} weak interactions)").T
    is_term = rows["order"] > 0
    return pd.concat([rows[is_term], summed.assign(order=2), rows[~is_term]])
