"""Read tables by their labels, since a user may have sorted, filtered or stacked them."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd


def joined(index: pd.Index) -> pd.Index:
    """Return one label for each row of stacked tables, such as "first, a"."""
    if index.nlevels == 1:
        return index
    return pd.Index([", ".join(map(str, labels)) for labels in index])


def by_output_and_term(indices: pd.DataFrame) -> pd.DataFrame:
    """Return the table with rows (output, term). The keys of stacked tables join the output."""
    names = list(indices.index.names)
    term = names.index("term") if "term" in names else len(names) - 1
    if len(names) == 2:
        indices = indices.reorder_levels([1 - term, term])
    else:
        levels = joined(indices.index.droplevel(term)), indices.index.get_level_values(term)
        indices = indices.set_axis(pd.MultiIndex.from_arrays(levels))
    if indices.index.has_duplicates:
        raise ValueError(
            f"indices has several rows for {indices.index[indices.index.duplicated()][0]}. Stack "
            "tables under keys, as in pd.concat({'first': table, 'second': other})."
        )
    return indices


def for_each_output(values: Any, rows: pd.MultiIndex, name: str) -> pd.Series:
    """Return the positions or the variances, in the order in which `rows` first has the outputs.

    Values that name the outputs go by name. Others follow the table's outputs, unless sorting
    has mixed their rows: then they follow the order that the outputs had before.
    """
    outputs = rows.unique(0)
    if isinstance(values, dict | pd.Series) and set(outputs) <= set(values.keys()):
        is_counted = isinstance(values, pd.Series) and isinstance(values.index, pd.RangeIndex)
        if not is_counted:
            return pd.Series(values).reindex(outputs)
    if np.shape(values) != outputs.shape:
        raise ValueError(
            f"{name} must hold one value for each of the {len(outputs)} outputs; its shape is "
            f"{np.shape(values)}."
        )
    is_mixed = np.count_nonzero(np.diff(rows.codes[0])) >= len(outputs)
    order = rows.levels[0][np.unique(rows.codes[0])] if is_mixed else outputs
    return pd.Series(values).set_axis(order).reindex(outputs)
