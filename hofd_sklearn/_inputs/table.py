"""Any two-dimensional input as a list of named columns, without copying the data."""

from __future__ import annotations

import sys
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy.sparse import issparse

from .._core.spec import Array

#: One column as the user gave it.
Values: TypeAlias = "Array | pd.Series"


@dataclass(frozen=True)
class Table:
    """The columns of X.

    ``source`` is X in a form that scikit-learn can read names and a shape from.
    ``header`` holds a frame's column labels as text, and ``named`` says that they were
    strings. ``finite`` says that no column needs searching for infinities.
    """

    source: Any
    columns: list[Values]
    header: tuple[str, ...] | None = None
    named: bool = False
    index: pd.Index | None = None
    finite: bool = False

    @property
    def n_rows(self) -> int:
        """The number of rows."""
        return len(self.columns[0])

    @property
    def names(self) -> tuple[str, ...]:
        """The inputs' names: the frame's strings, or x0, x1 and so on."""
        if self.named and self.header:
            return self.header
        return tuple(f"x{j}" for j in range(len(self.columns)))

    def take(self, rows: Array) -> Table:
        """Return the rows at the given positions."""
        columns = [c.iloc[rows] if isinstance(c, pd.Series) else c[rows] for c in self.columns]
        index = None if self.index is None else self.index[rows]
        return replace(self, columns=columns, index=index)


def as_table(X: Any) -> Table:
    """Split an array, a list of rows, or a pandas, polars or Arrow table into columns."""
    if issparse(X):
        raise TypeError("Sparse X is not supported. Pass X.toarray().")
    if _is_instance(X, "polars", "LazyFrame"):
        raise TypeError("X is a polars LazyFrame. Pass X.collect().")
    if _is_instance(X, "polars", "DataFrame"):
        _check_shape(X.shape)
        return Table(X, [as_values(column) for column in X], tuple(X.columns), named=True)
    if _is_instance(X, "pyarrow", "Table"):
        X = X.to_pandas()
    elif isinstance(X, np.ndarray) and X.dtype.names:
        X = pd.DataFrame(X)
    return _from_pandas(X) if isinstance(X, pd.DataFrame) else _from_array(X)


def as_values(values: Any) -> Values:
    """Return an array or a Series that keeps each value's type."""
    if isinstance(values, pd.Series):
        return values
    if isinstance(values, pd.Index | pd.api.extensions.ExtensionArray):
        return pd.Series(values)
    if _is_instance(values, "polars", "Series"):
        return _from_polars(values)
    if isinstance(values, np.ma.MaskedArray):
        numeric = values.dtype.kind in "fiu"
        return np.where(values.mask, np.nan if numeric else np.array(None), values.data)
    array = np.asarray(values)
    if array.dtype.kind in "US" and not isinstance(values, np.ndarray):
        # numpy would turn the numbers and NaNs beside a string into strings.
        return np.asarray(values, dtype=object)
    return array


def _from_array(X: Any) -> Table:
    try:
        values = as_values(X)
    except ValueError as error:
        raise ValueError("The rows of X must all have the same number of values.") from error
    array = np.asarray(values)
    if array.ndim != 2:
        raise ValueError(
            f"X must be a table of rows by inputs, but has shape {array.shape}. Reshape your "
            "data with X.reshape(-1, 1) or X.to_frame() if it is one input, or with "
            "X.reshape(1, -1) if it is one row."
        )
    _check_shape(array.shape)
    # One pass in memory order is far cheaper than a strided pass for each column.
    finite = array.dtype.kind in "iu" or (array.dtype.kind == "f" and not np.isinf(array).any())
    return Table(array, list(array.T), finite=finite)


def _from_pandas(frame: pd.DataFrame) -> Table:
    _check_shape(frame.shape)
    labels = frame.columns.tolist()
    header = tuple(map(str, labels))
    repeated = [name for name, count in Counter(header).items() if count > 1]
    if repeated:
        raise ValueError(f"X has duplicate column names: {repeated}. Rename or drop them.")
    is_text = [isinstance(label, str) for label in labels]
    if any(is_text) and not all(is_text):
        raise TypeError(
            f"X mixes string column names with others, such as {labels[is_text.index(False)]!r}."
            " Convert them with X.columns = X.columns.astype(str)."
        )
    if all(is_text) and any(type(label) is not str for label in labels):
        # scikit-learn does not take numpy's strings for names.
        frame = frame.set_axis(list(header), axis=1)
    return Table(frame, [column for _, column in frame.items()], header, all(is_text), frame.index)


def _from_polars(series: Any) -> Values:
    """Convert a polars Series without pyarrow, which may not be installed."""
    polars, values = sys.modules["polars"], series.to_numpy()
    if series.dtype == polars.Enum:
        return pd.Series(pd.Categorical(values, series.dtype.categories.to_list()))
    if series.dtype == polars.Categorical:
        return pd.Series(values, dtype="category")
    if series.dtype.is_nested():
        return pd.Series(series.to_list(), dtype=object)
    if zone := getattr(series.dtype, "time_zone", None):
        return pd.Series(values).dt.tz_localize("UTC").dt.tz_convert(zone)
    return np.asarray(values)


def _check_shape(shape: tuple[int, ...]) -> None:
    if shape[0] == 0:
        raise ValueError(f"X has no rows: 0 sample(s) (shape={shape}), and at least 1 is required.")
    if shape[1] == 0:
        raise ValueError(
            f"X has no columns: 0 feature(s) (shape={shape}) while a minimum of 1 is required."
        )


def _is_instance(value: Any, module: str, name: str) -> bool:
    """Test for a class of an optional library without importing it."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))
