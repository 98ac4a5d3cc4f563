"""The shape and the names of a y that goes with a Dask table."""

from __future__ import annotations

from collections.abc import Sized
from typing import Any

import numpy as np
import pandas as pd

from .._inputs.target import read_classes, read_outputs
from .partitions import is_dask


def read_lazy_target(y: Any, *, classes: bool) -> tuple[Any, list[str]]:
    """Return y, as a vector if it has one column, and the names of its outputs."""
    if not is_dask(y):
        n_rows = len(y) if isinstance(y, Sized) else 0
        if not classes:
            return read_outputs(y, n_rows)
        codes, labels = read_classes(y, n_rows)
        return labels[codes], []
    if not hasattr(y, "ndim"):
        raise TypeError(f"y is a Dask {type(y).__name__}. Pass a Dask Series, DataFrame or array.")
    is_frame = not hasattr(y, "numblocks") and y.ndim == 2
    if is_frame:
        blank: Any = pd.DataFrame(np.zeros((1, len(y.columns))), columns=y.columns)
    else:
        blank = (
            np.zeros((1, *y.shape[1:])) if hasattr(y, "numblocks") else pd.Series([0], name=y.name)
        )
    names = []
    if classes:
        read_classes(blank, 1)
    else:
        # Each partition would guess the notation of text on its own.
        if not all(map(pd.api.types.is_numeric_dtype, y.dtypes if is_frame else [y.dtype])):
            raise ValueError(
                "A Dask y must have a numeric type. Convert it with y.astype(float), or for "
                "classes use HOFDClassifier."
            )
        names = read_outputs(blank, 1)[1]
    if blank.shape[1:] == (1,):
        y = y[y.columns[0]] if is_frame else y[:, 0]
    return y, names
