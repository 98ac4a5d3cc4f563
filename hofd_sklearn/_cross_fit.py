"""Conditional expectations at the training rows, each estimated without that row."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.model_selection import KFold, LeaveOneOut, check_cv

from ._core.conditional import fit_conditional_means, leave_one_out
from ._core.spec import UNSEEN, Array, Sample, Smoothing, Term
from ._inputs.terms import is_integer
from ._inputs.training import Training
from ._outputs.evaluate import evaluate_each


def read_splitter(cv: Any, random_state: Any) -> Any:
    """Return the splitter that `cv` stands for, or None."""
    if cv is None:
        return None
    if is_integer(cv) and cv >= 2:
        return KFold(cv, shuffle=True, random_state=random_state)
    if isinstance(cv, str) or not (hasattr(cv, "split") or hasattr(cv, "__iter__")):
        raise ValueError(
            f"cv must be None, 2 or more folds, a splitter or a list of splits; got {cv!r}."
        )
    return check_cv(cv)


def cross_fit(
    splitter: Any, training: Training, sample: Sample, terms: Sequence[Term], smoothing: Smoothing
) -> Array:
    """Return a row for each row of the sample, and a column for each term."""
    if isinstance(splitter, LeaveOneOut):
        return np.column_stack([leave_one_out(sample, term, smoothing) for term in terms])
    values = np.empty((len(sample.y), len(terms)))
    for train, test in _folds(splitter, training):
        part, held_out = _split(sample, train, test)
        means = dict(zip(terms, fit_conditional_means(part, terms, smoothing), strict=True))
        values[test] = evaluate_each(means, held_out)
    return values


def _folds(splitter: Any, training: Training) -> list[tuple[Array, Array]]:
    """Split the rows of X, and return positions in the sample, which lacks unweighted rows."""
    used = training.used
    rows = np.arange(len(used))
    folds = [(rows[a], rows[b]) for a, b in splitter.split(training.table.source, training.y)]
    tested = np.concatenate([rows[:0], *(test for _, test in folds)])
    if not np.array_equal(np.sort(tested), rows):
        raise ValueError("cv must put each row in exactly one test fold, as KFold does.")
    if not all(used[train].any() for train, _ in folds):
        raise ValueError("A training fold of cv has no row with a weight. Use other folds.")
    position = np.cumsum(used) - 1
    return [(position[a[used[a]]], position[b[used[b]]]) for a, b in folds if used[b].any()]


def _split(sample: Sample, train: Array, test: Array) -> tuple[Sample, list[Array]]:
    """Return the training part, and the test columns. Levels it lacks become unseen."""
    columns, n_levels, held_out = [], [], []
    for column, count in zip(sample.columns, sample.n_levels, strict=True):
        seen: Array = np.empty(0)
        if count:
            seen = np.unique(column[train]).astype(np.intp)
            codes = np.full(count, UNSEEN)
            codes[seen] = np.arange(len(seen))
            column = codes[column.astype(np.intp)]
        columns.append(column[train])
        n_levels.append(len(seen))
        held_out.append(column[test])
    weight = None if sample.weight is None else sample.weight[train]
    return Sample(columns, n_levels, sample.y[train], weight), held_out
