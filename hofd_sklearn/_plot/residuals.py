"""Partial residuals: where the rows would put a main effect, given all the other terms."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from .._core.spec import Array
from .._dask.load import load_together
from .._inputs.target import read_classes, read_outputs
from .._unwrap import transformed, unwrap

_MAX_ROWS, _MAX_BINS = 2000, 30
#: The information that a bin should have, and the least with which it is drawn. For classes,
#: a bin's standard error is one over its root.
_BIN_INFORMATION, _LEAST_INFORMATION = 8.0, 2.0
#: The variance of y grows as this power of its mean.
_VARIANCE_POWERS = {"poisson": 1, "gamma": 2}


@dataclass(frozen=True)
class Residuals:
    """The model's errors at some encoded rows.

    With a link, the error on its scale is ``score / information``, the working residual. One
    row's says little, and for a confident miss is huge, so neighbouring rows are pooled.
    """

    columns: list[Array]
    score: Array
    information: Array | None

    @classmethod
    def of(cls, estimator: Any, X: Any, y: Any, position: int) -> Self:
        """Compute the errors of one output."""
        if X is None:
            raise ValueError("y was given without X. Pass both for partial residuals, or neither.")
        X, y = load_together(X, y)
        model, X = unwrap(estimator)[1], transformed(estimator, X)
        table, columns = model._encode(X)
        errors = _class_errors if model._loss == "log_loss" else _number_errors
        return cls(list(columns), *errors(model, X, y, table.n_rows, position))

    def of_input(self, j: int) -> Self:
        """Return the errors with one input's column alone."""
        return replace(self, columns=[self.columns[j]])

    def along(self, j: int, categorical: bool) -> tuple[Array, Array]:
        """Return values of one input, and the errors there: of rows, or of bins with a link."""
        x = self.columns[j]
        if self.information is None:
            rows = np.random.default_rng(0).choice(len(x), min(len(x), _MAX_ROWS), replace=False)
            return x[rows], self.score[rows]
        values, codes = np.unique(x, return_inverse=True)
        information, score = (np.bincount(codes, part) for part in (self.information, self.score))
        if not categorical:
            n_bins = np.clip(information.sum() // _BIN_INFORMATION, 1, _MAX_BINS)
            middle = (information.cumsum() - information / 2) / (information.sum() or 1.0)
            bins = np.where(np.isnan(values), n_bins + 1, middle * n_bins).astype(int)
            parts = values * information, information, score
            moment, information, score = (np.bincount(bins, part) for part in parts)
            values = moment / np.maximum(information, _LEAST_INFORMATION)
        drawn = information >= _LEAST_INFORMATION
        return values[drawn], score[drawn] / information[drawn]


def _number_errors(
    model: Any, X: Any, y: Any, n_rows: int, position: int
) -> tuple[Array, Array | None]:
    observed, names = read_outputs(y, n_rows)
    fitted = model._output_names
    if len(names) != len(fitted):
        raise ValueError(
            f"The model has {len(fitted)} outputs, and y has {len(names)}. Pass y with the same "
            "columns as in fit."
        )
    column = names.index(fitted[position]) if set(names) == set(fitted) else position
    mean = model.predict(X).reshape(n_rows, -1)[:, position]
    error = observed.reshape(n_rows, -1)[:, column] - mean
    if model._loss == "squared_error":
        return error, None
    # A rate has any unit, so an average row counts as one.
    power = model.power if model._loss == "tweedie" else _VARIANCE_POWERS[model._loss]
    information = mean ** (2 - power)
    information /= information.mean()
    return information * error / mean, information


def _class_errors(
    model: Any, X: Any, y: Any, n_rows: int, position: int
) -> tuple[Array, Array | None]:
    codes, labels = read_classes(y, n_rows)
    known = pd.Index(model.classes_.tolist()).get_indexer(labels.tolist())
    if (known < 0).any():
        raise ValueError(
            f"y holds {labels[known < 0].tolist()[0]!r}, which is not among the model's classes_. "
            "Pass the labels as in fit, or drop such rows."
        )
    n_classes = len(model.classes_)
    # Centring takes back one part in n_classes of a change in one logit.
    k, kept = (1, 1.0) if n_classes == 2 else (position, 1 - 1 / n_classes)
    probability = model.predict_proba(X)[:, k]
    return kept * ((known[codes] == k) - probability), probability * (1 - probability)
