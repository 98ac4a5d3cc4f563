"""Yeh's table of concrete mixes and their strength."""

from __future__ import annotations

from importlib.resources import files
from typing import Any

import pandas as pd
from sklearn.utils import Bunch

_TARGET = "compressive_strength"


def load_concrete(*, return_X_y: bool = False, as_frame: bool = False) -> Any:
    """Load the concrete compressive strength table: 1,030 mixes, 8 correlated inputs.

    The data are by I-Cheng Yeh, from the UCI Machine Learning Repository, under the
    licence CC BY 4.0. They ship with the package.

    Parameters
    ----------
    return_X_y : bool, default=False
        Return ``(data, target)`` instead of a Bunch.
    as_frame : bool, default=False
        Give the data as a DataFrame and the target as a Series, instead of arrays.

    Returns
    -------
    data : sklearn.utils.Bunch or tuple
        The Bunch holds ``data`` of shape (1030, 8), ``target`` of shape (1030,) in MPa,
        ``feature_names``, ``DESCR`` with the units and the credit, and ``frame``: the
        whole table if `as_frame`, otherwise None.

    Examples
    --------
    >>> from hofd_sklearn.datasets import load_concrete
    >>> X, y = load_concrete(return_X_y=True, as_frame=True)
    >>> X.shape, y.name
    ((1030, 8), 'compressive_strength')
    """
    folder = files(__package__) / "data"
    with (folder / "concrete.csv").open("rb") as file:
        frame = pd.read_csv(file, dtype=float)
    data, target = frame.drop(columns=_TARGET), frame[_TARGET].copy()
    feature_names = list(data.columns)
    if not as_frame:
        data, target = data.to_numpy(copy=True), target.to_numpy(copy=True)
    if return_X_y:
        return data, target
    return Bunch(
        data=data,
        target=target,
        frame=frame if as_frame else None,
        feature_names=feature_names,
        DESCR=(folder / "concrete.txt").read_text(encoding="utf-8"),
    )
