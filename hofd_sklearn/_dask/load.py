"""Dask collections for the functions that need their rows in memory."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._inputs.table import warn_of_loading
from .order import History, Pairing
from .partitions import Part, is_dask, split


def load_together(X: Any, *arguments: Any) -> list[Any]:
    """Return X and the next arguments of fit, computed in one run, with a warning."""
    beside = dict(zip(Part._fields[1:], arguments, strict=False))
    given = {"X": X, **beside}
    parts = {role: split(values) for role, values in given.items() if is_dask(values)}
    if not parts:
        return list(given.values())
    from dask import compute

    warn_of_loading()
    loaded = given | {role: _whole(rows) for role, rows in compute(parts)[0].items()}
    history = dict.fromkeys(given, History())
    history.update({role: History.of(given[role], parts[role]) for role in parts})
    for role, values in beside.items():
        if values is not None and not np.isscalar(values):
            Pairing.between(history["X"], history[role], role).check(loaded["X"], loaded[role])
    return list(loaded.values())


def _whole(parts: list[Any]) -> Any:
    if isinstance(parts[0], np.ma.MaskedArray):
        return np.ma.concatenate(parts)
    if not hasattr(parts[0], "dropna"):
        return np.concatenate(parts)
    from dask.dataframe.dispatch import concat

    # Unlike pandas' own, it keeps a categorical type whose levels differ between partitions.
    return concat(parts, uniform=True)
