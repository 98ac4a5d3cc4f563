"""Any two-dimensional input as a list of named columns, without copying the data."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
from narwhals.dependencies import get_pyarrow
from scipy.sparse import issparse

from .._core.spec import Array
from .._warn import warn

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
    X = in_memory(X)
    if issparse(X):
        raise TypeError("Sparse X is not supported. Pass X.toarray().")
    if isinstance(X, pd.DataFrame):
        return _from_pandas(X)
    if (arrow := get_pyarrow()) and isinstance(X, arrow.Table | arrow.RecordBatch):
        # Arrow's own conversion restores the index of a table that came from pandas.
        return _from_pandas(X.to_pandas())
    if isinstance(X, np.ndarray) and X.dtype.names:
        return _from_columns(X, X.dtype.names)
    frame = nw.from_native(X, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        raise TypeError(f"X is a {frame.implementation} LazyFrame. Pass X.collect().")
    return _from_columns(X, frame.columns) if isinstance(frame, nw.DataFrame) else _from_array(X)


def as_values(values: Any) -> Values:
    """Return an array or a Series that keeps each value's type."""
    values = in_memory(values)
    if isinstance(values, pd.Series):
        return values
    if isinstance(values, pd.Index | pd.api.extensions.ExtensionArray):
        return pd.Series(values)
    if isinstance(values, np.ma.MaskedArray):
        kind = values.dtype.kind
        missing = np.array("NaT", values.dtype) if kind in "Mm" else np.array(None)
        return np.where(values.mask, np.nan if kind in "fiu" else missing, values.data)
    if nw.dependencies.is_into_series(values):
        return _from_series(nw.from_native(values, series_only=True))
    array = np.asarray(values)
    if array.dtype.kind in "US" and not isinstance(values, np.ndarray):
        # numpy would turn the numbers and NaNs beside a string into strings.
        return np.asarray(values, dtype=object)
    return array


def in_memory(data: Any) -> Any:
    """Compute a Dask collection, with a warning. Return anything else as it is."""
    if not hasattr(type(data), "__dask_graph__"):
        return data
    warn_of_loading()
    return data.compute()


def warn_of_loading() -> None:
    """Say that a Dask collection is being computed."""
    warn(
        "This function needs its rows in memory, so a Dask collection is being loaded whole. "
        "Call .compute() on it first, or on a sample such as X.sample(frac=0.01)."
    )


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


def _from_columns(X: Any, names: Sequence[str]) -> Table:
    """Go through pandas, the one library whose names every scikit-learn can read."""
    return _from_pandas(pd.DataFrame({name: as_values(X[name]) for name in names}, copy=False))


def _from_series(series: nw.Series[Any]) -> Values:
    """Convert another library's column without pyarrow, which may not be installed."""
    dtype = series.dtype
    if dtype.is_nested() or dtype in (nw.Int128, nw.UInt128):
        return pd.Series(series.to_list(), dtype=object)
    values = series.to_numpy()
    if dtype in (nw.Enum, nw.Categorical):
        categories = getattr(dtype, "categories", None)
        return pd.Series(pd.Categorical(values, categories, ordered=dtype == nw.Enum))
    if zone := getattr(dtype, "time_zone", None):
        return pd.Series(values).dt.tz_localize("UTC").dt.tz_convert(zone)
    return values


def _check_shape(shape: tuple[int, ...]) -> None:
    if shape[0] == 0:
        raise ValueError(f"X has no rows: 0 sample(s) (shape={shape}), and at least 1 is required.")
    if shape[1] == 0:
        raise ValueError(
            f"X has no columns: 0 feature(s) (shape={shape}) while a minimum of 1 is required."
        )
