"""The target and the weights, as float64 vectors."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.sparse import issparse
from sklearn.exceptions import DataConversionWarning

from .._core.spec import Array
from .._warn import warn
from .levels import as_level, distinct
from .quantities import as_quantity
from .table import Values, as_values
from .text import as_texts
from .text_numbers import is_number, number_notation, read_numbers


def read_target(y: Any, n_rows: int) -> Array:
    """Return y as finite numbers, one for each row."""
    if y is None:
        raise ValueError("This estimator requires y to be passed, but the target y is None.")
    if issparse(y):
        raise TypeError("Sparse y is not supported. Pass y.toarray().ravel().")
    values = as_values(y)
    if values.ndim == 2 and values.shape[1] > 1:
        raise ValueError(
            f"y has {values.shape[1]} columns, and only one is supported. Fit each in turn, or "
            "wrap the regressor in sklearn.multioutput.MultiOutputRegressor."
        )
    if values.ndim == 2 and values.shape[1] == 1:
        warn(
            "A column-vector y was passed when a 1d array was expected. Pass y.ravel() or a "
            "Series.",
            DataConversionWarning,
        )
        values = np.ravel(values)
    return _read_vector(values, "y", n_rows)


def read_weights(sample_weight: Any, n_rows: int) -> Array | None:
    """Return weights that are finite, not negative and not all zero. None if they are equal."""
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
    if highest == 0:
        raise ValueError("sample_weight is zero for all rows. At least one must be positive.")
    return None if lowest == highest else weight


def _read_vector(values: Values, role: str, n_rows: int) -> Array:
    column = getattr(values, "name", None)
    title = f"{role} (column {column!r})" if isinstance(column, str) and column != role else role
    if values.ndim != 1:
        raise ValueError(f"{title} should be a 1d array, but has shape {values.shape}.")
    if len(values) != n_rows:
        raise ValueError(
            f"X and {title} have inconsistent numbers of samples: {n_rows} and {len(values)} "
            "rows. Their lengths must match."
        )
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
            "For two classes, pass 0 and 1."
        )
    notation = number_notation([text for text in texts if text], name)
    numbers: Array = read_numbers(texts, notation)[positions]
    return numbers
