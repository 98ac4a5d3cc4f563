"""Predictions on Dask tables, which stay lazy."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._inputs.schema import Schema
from .._inputs.table import as_table
from .._outputs.predictor import Predictor
from .graph import Graph
from .partitions import known_lengths, split


@dataclass(frozen=True)
class Prediction:
    """A method of a model, as a function of a partition. A later fit does not change it."""

    method: Callable[[Predictor], Any]
    predictor: Predictor
    schema: Schema

    def __call__(self, X: Any, start: int = 0) -> Any:
        """Predict some rows, maybe none. Those without an index are numbered from `start`."""
        index = X.index if hasattr(X, "iloc") else pd.RangeIndex(start, start + len(X))
        columns = self.schema.encode(as_table(X)) if len(X) else self.predictor.columns
        return self.method(replace(self.predictor, columns=columns, index=index))


def predict_lazily(prediction: Prediction, X: Any) -> Any:
    """Return a Dask array or DataFrame, partitioned like X."""
    import dask.array as da
    from dask import delayed

    blank, lengths = prediction(np.empty(0)), known_lengths(X)
    is_frame = isinstance(blank, pd.DataFrame)
    if is_frame and not hasattr(X, "numblocks"):
        from dask.dataframe.utils import make_meta

        return _writable(X.map_partitions(prediction, meta=prediction(make_meta(X))))

    parts = split(X) if hasattr(X, "numblocks") else Graph(split(X)).with_plain_aliases()
    starts = np.cumsum([0, *lengths]).tolist() if lengths else [0] * len(parts)
    shared = delayed(prediction, traverse=False)
    results = [delayed(_call)(shared, part, starts[k]) for k, part in enumerate(parts)]
    if is_frame:
        import dask.dataframe as dd

        return _writable(dd.from_delayed(results, meta=blank, verify_meta=False))
    blocks = [
        da.from_delayed(result, (length, *blank.shape[1:]), meta=blank)
        for result, length in zip(results, lengths or [np.nan] * len(parts), strict=True)
    ]
    return da.concatenate(blocks)


def _writable(frame: Any) -> Any:
    from .frames import FrameByOutput

    return FrameByOutput(frame.expr) if frame.columns.nlevels > 1 else frame


def _call(prediction: Prediction, X: Any, start: int) -> Any:
    return prediction(X, start)
