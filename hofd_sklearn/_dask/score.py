"""Accuracy and R2 over the partitions of a Dask table, in one pass."""

from __future__ import annotations

from functools import partial
from operator import add
from typing import Any, NamedTuple

import numpy as np

from .._core.spec import Array
from .._inputs.target import read_outputs
from .._outputs.accuracy import share_right
from .lazy import Prediction
from .partitions import Part, Partitions
from .target import read_lazy_target


def accuracy(prediction: Prediction, X: Any, y: Any, sample_weight: Any) -> float:
    """Return the share of the weight that is classed right."""
    y = read_lazy_target(y, classes=True)[0]
    partitions = Partitions.line_up(X, y=y, sample_weight=sample_weight)
    right, weight = partitions.reduce(partial(_count_right, prediction), add)
    return float(right / weight)


def r2(prediction: Prediction, X: Any, y: Any, sample_weight: Any) -> float:
    """Return the outputs' mean R2. A constant output scores 1 or 0, as in scikit-learn."""
    y, names = read_lazy_target(y, classes=False)
    if len(names) != (fitted := len(prediction.predictor.outputs)):
        raise ValueError(f"y has {len(names)} columns, but had {fitted} in fit. Pass the same.")
    partitions = Partitions.line_up(X, y=y, sample_weight=sample_weight)
    sums = partitions.reduce(partial(_sum_squares, prediction), _Squares.merge)
    missed = np.divide(sums.error, sums.spread, out=np.sign(sums.error), where=sums.spread > 0)
    return float(1 - missed.mean())


class _Squares(NamedTuple):
    """For each output, the sums of squares about the mean and about the predictions."""

    weight: float
    mean: Array
    spread: Array
    error: Array

    def merge(self, other: _Squares) -> _Squares:
        weight, step = self.weight + other.weight, other.mean - self.mean
        share = other.weight / weight
        spread = self.spread + other.spread + self.weight * share * step**2
        return _Squares(weight, self.mean + share * step, spread, self.error + other.error)


def _sum_squares(prediction: Prediction, part: Part) -> _Squares:
    n_rows = len(part.X)
    y = read_outputs(part.y, n_rows)[0].reshape(n_rows, -1)
    weight = np.ones(n_rows) if part.sample_weight is None else part.sample_weight
    mean = np.average(y, axis=0, weights=weight)
    errors = y - prediction(part.X).reshape(y.shape)
    return _Squares(weight.sum(), mean, weight @ (y - mean) ** 2, weight @ errors**2)


def _count_right(prediction: Prediction, part: Part) -> Array:
    weight = len(part.X) if part.sample_weight is None else part.sample_weight.sum()
    share = share_right(part.y, prediction(part.X), part.sample_weight)
    return np.array([share * weight, weight])
