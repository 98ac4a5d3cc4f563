"""The target, the weights and the groups, as arrays with an entry for each row."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.sparse import issparse
from sklearn.exceptions import DataConversionWarning

from .._core.spec import Array
from .._warn import warn
from .levels import as_level, distinct
from .quantities import as_quantity
from .table import Values, as_values
from .text import as_texts
from .text_numbers import is_number, number_notation, read_numbers

Loss = Literal["squared_error", "poisson", "gamma", "tweedie", "log_loss"]

#: Components and their errors may pass the range of y, and must stay within that of float64.
_LARGEST_Y = 1e300


def read_target(y: Any, n_rows: int) -> Array:
    """Return a y of one column as finite numbers."""
    return _read_vector(_one_column(y), "y", n_rows)


def read_outputs(y: Any, n_rows: int) -> tuple[Array, list[str]]:
    """Return y as a finite vector, or as a matrix if it has several columns, and their names."""
    if _count_columns(y) < 2:
        name = getattr(y, "name", None)
        return read_target(y, n_rows), [str(name) if isinstance(name, str) and name else "y"]
    labels = list(getattr(y, "column_names", getattr(y, "columns", ())))
    if len(set(labels)) < len(labels):
        raise ValueError(f"y has duplicate column names: {labels}. Rename or drop them.")
    if isinstance(y, pd.DataFrame):
        columns: list[Any] = [column for _, column in y.items()]
    else:
        columns = [as_values(y[label]) for label in labels] or list(as_values(y).T)
    named = labels and all(isinstance(label, str) for label in labels)
    names = [str(labels[k]) if named else f"y{k}" for k in range(len(columns))]
    vectors = [_read_vector(c, "y", n_rows, name) for c, name in zip(columns, names, strict=True)]
    return np.column_stack(vectors), names


def read_classes(y: Any, n_rows: int) -> tuple[Array, Array]:
    """Return the code of each row's class, and the sorted classes."""
    codes, classes = _factorize(_one_column(y), "y", n_rows)
    if classes.dtype.kind == "c":
        raise ValueError("Complex data not supported in y. Pass the labels as text.")
    if classes.dtype.kind == "f" and np.isinf(classes).any():
        raise ValueError("Input y contains infinity. Drop those rows, or give them a label.")
    if classes.dtype.kind == "f" and (classes % 1).any():
        raise ValueError(
            f"Unknown label type: continuous. y holds {classes[classes % 1 > 0][0]}, which is "
            "not a class. Use HOFDRegressor, or pass the labels as text."
        )
    return codes, classes


def name_of(y: Any) -> str | None:
    """Return the name of a y of one column, if it has one."""
    if hasattr(y, "numblocks"):
        # A Dask array's name is that of its graph.
        return None
    if len(getattr(y, "shape", ())) == 2:
        names = list(getattr(y, "column_names", getattr(y, "columns", ())))
    else:
        names = [getattr(y, "name", None)]
    return str(names[0]) if len(names) == 1 and isinstance(names[0], str) and names[0] else None


def label_list(labels: Any) -> list[Any]:
    """Return classes or names as Python's numbers and strings, and pandas' times."""
    if isinstance(labels, np.ndarray) and labels.dtype.kind == "f":
        # pandas has no index of half precision.
        labels = labels.astype(np.float64)
    return list(pd.Index(labels, tupleize_cols=False).tolist())


def read_groups(groups: Any, n_rows: int) -> Array | None:
    """Return a code from 0 for each row's group."""
    if groups is None:
        return None
    if isinstance(groups, pd.MultiIndex):
        groups = groups.to_flat_index()
    elif isinstance(groups, list) and groups and isinstance(groups[0], tuple):
        groups = pd.Series(groups)
    values = as_values(groups)
    if values.ndim == 2 and values.shape[1] == 1:
        values = np.ravel(values)
    return _factorize(values, "groups", n_rows)[0]


def check_range(lowest: Array, highest: Array, names: Sequence[str], loss: Loss) -> None:
    """Refuse outputs that the loss cannot fit, given their extremes. Warn of constant ones."""
    titles = ["y"] if len(names) == 1 else [f"y (column {name!r})" for name in names]
    for title, low, high in zip(titles, lowest, highest, strict=True):
        if max(-low, high) > _LARGEST_Y:
            raise ValueError(
                f"{title} holds {max(low, high, key=abs):.3g}; the limit is {_LARGEST_Y:g} in "
                "size. Rescale it, or drop rows that hold a placeholder for a missing value."
            )
        if loss == "gamma" and low <= 0:
            raise ValueError(
                f"loss='gamma' needs a strictly positive y, but {title} holds {low}. Drop such "
                "rows, or use a loss that allows zeros: 'poisson', 'squared_error', or 'tweedie' "
                "with a power below 2, where it differs from 'gamma'."
            )
        if loss in ("poisson", "tweedie") and (low < 0 or high == 0):
            found = f"holds the negative value {low}" if low < 0 else "is all zero"
            raise ValueError(
                f"loss={loss!r} needs a non-negative y with some positive value, but {title} "
                f"{found}. Correct it, or use loss='squared_error'."
            )
    if (lowest == highest).all():
        warn(
            f"y is constant ({', '.join(map(str, lowest))}), so there is no variance to explain. "
            "The model gives that constant for any input."
        )


def read_weights(sample_weight: Any, n_rows: int, *, may_vanish: bool = False) -> Array | None:
    """Return weights that are finite, not negative and, unless `may_vanish`, not all zero."""
    if sample_weight is None:
        return None
    values = as_values(sample_weight)
    if values.ndim == 0:
        values = np.full(n_rows, values)
    weight = _read_vector(values, "sample_weight", n_rows)
    lowest, highest = weight.min(), weight.max()
    if lowest < 0:
        raise ValueError(
            f"sample_weight is negative at row {weight.argmin()} ({lowest}). Weights must be "
            "positive, or zero to leave a row out."
        )
    if highest == 0 and not may_vanish:
        raise ValueError("sample_weight is zero for all rows. At least one must be positive.")
    return weight


def _count_columns(y: Any) -> int:
    if y is None:
        raise ValueError("This estimator requires y to be passed, but the target y is None.")
    if issparse(y):
        raise TypeError("Sparse y is not supported. Pass y.toarray().")
    shape = y.shape if hasattr(y, "shape") else as_values(y).shape
    return shape[1] if len(shape) == 2 else 0


def _one_column(y: Any) -> Values:
    n_columns = _count_columns(y)
    if n_columns > 1:
        raise ValueError(
            f"y has {n_columns} columns, and only one is supported here. Fit each in turn. "
            "HOFDRegressor fits several columns of numbers together."
        )
    if n_columns == 0:
        return as_values(y)
    warn(
        "A column-vector y was passed when a 1d array was expected. Pass y.ravel() or a Series.",
        DataConversionWarning,
    )
    return np.ravel(as_values(y))


def _check_length(values: Values, title: str, n_rows: int) -> None:
    if values.ndim != 1:
        raise ValueError(f"{title} should be a 1d array, but has shape {values.shape}.")
    if len(values) != n_rows:
        raise ValueError(
            f"X and {title} have inconsistent numbers of samples: {n_rows} and {len(values)} "
            "rows. Their lengths must match."
        )


def _factorize(values: Values, role: str, n_rows: int) -> tuple[Array, Array]:
    """Return a code for each row, and the labels in order."""
    _check_length(values, role, n_rows)
    codes, found = pd.factorize(values)
    if (missing := codes < 0).any():
        raise ValueError(
            f"Input {role} contains NaN or another missing label in {missing.sum()} of {n_rows} "
            f"rows, first at position {missing.argmax()}. Drop those rows, or label them."
        )
    labels = np.asarray(found)
    if labels.dtype == object and all(isinstance(label, Real | np.bool_) for label in labels):
        labels = np.array(labels.tolist())
    try:
        order = np.argsort(labels)
    except TypeError:
        order = np.argsort([repr(label) for label in labels])
    return np.argsort(order)[codes], labels[order]


def _read_vector(values: Values, role: str, n_rows: int, column: str | None = None) -> Array:
    column = column or getattr(values, "name", None)
    title = f"{role} (column {column!r})" if isinstance(column, str) and column != role else role
    _check_length(values, title, n_rows)
    numbers = _as_numbers(values, column if isinstance(column, str) else role, title)
    if not np.isfinite(numbers).all():
        missing = np.isnan(numbers)
        problem, rows = ("NaN", missing) if missing.any() else ("infinity", np.isinf(numbers))
        raise ValueError(
            f"Input {title} contains {problem} in {rows.sum()} of {n_rows} rows, first at position "
            f"{rows.argmax()}. Drop those rows from X and {role}, or fill them in."
        )
    return numbers


def _as_numbers(values: Values, name: str, title: str) -> Array:
    quantity = as_quantity(values, name)
    if quantity is not None:
        if quantity.kind != "number":
            raise ValueError(
                f"{title} holds {quantity.kind}s. Convert it to numbers, for example by dividing "
                "a duration by pandas.Timedelta(days=1)."
            )
        return quantity.values
    positions, found = distinct(values, name)
    texts = as_texts([int(b) if isinstance(b := as_level(v), bool) else v for v in found])
    if words := [text for text in texts if text and not is_number(text)]:
        raise ValueError(
            f"{title} must hold numbers, but holds {min(words)!r}. Correct or drop such rows. "
            "For classes, use HOFDClassifier, or pass 0 and 1."
        )
    notation = number_notation([text for text in texts if text], name)
    numbers: Array = read_numbers(texts, notation)[positions]
    return numbers
