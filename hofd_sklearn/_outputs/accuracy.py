"""The accuracy, for labels of any type that `fit` takes."""

from __future__ import annotations

from numbers import Number
from typing import Any

import numpy as np
from sklearn.metrics import accuracy_score

from .._core.spec import Array
from .._inputs.table import as_values
from .._inputs.target import label_list, read_classes


def share_right(y: Any, predicted: Array, sample_weight: Any) -> float:
    """Return the share of the weight whose label is predicted."""
    if np.shape(as_values(y))[1:] == (1,):
        y = np.ravel(as_values(y))
    true_codes, true_labels = read_classes(y, len(predicted))
    codes, labels = read_classes(predicted, len(predicted))
    truths, guesses = label_list(true_labels), label_list(labels)
    if set(map(_kind, truths)).isdisjoint(map(_kind, guesses)):
        raise ValueError(
            f"y holds labels such as {truths[0]!r}, but the classes are like {guesses[0]!r}. "
            "Pass the labels as in fit."
        )
    code_of = {label: code for code, label in enumerate(guesses)}
    recoded = np.array([code_of.get(label, -1) for label in truths])
    return float(accuracy_score(recoded[true_codes], codes, sample_weight=sample_weight))


def _kind(label: Any) -> str:
    """Tell apart labels that can never be equal."""
    if isinstance(label, str):
        return "text"
    return "number" if isinstance(label, Number) else "other"
