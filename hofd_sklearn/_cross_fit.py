"""Conditional expectations at the training rows, each estimated without that row."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.model_selection import GroupKFold, KFold, LeaveOneOut, check_cv
from sklearn.utils.metadata_routing import get_routing_for_object

from ._core.local import fit_conditional_means, leave_one_out
from ._core.spec import UNSEEN, Array, Sample, Smoothing, Term
from ._inputs.subsample import subsample
from ._inputs.terms import is_integer
from ._inputs.training import Training
from ._outputs.evaluate import evaluate_each
from ._routing import takes_groups


def read_splitter(cv: Any, random_state: Any, groups: Array | None) -> Any:
    """Return the splitter that `cv` stands for, or None. A number of folds keeps groups whole."""
    if cv is None:
        return None
    if is_integer(cv) and cv >= 2:
        n_groups = 1 if groups is None else int(groups.max()) + 1
        if n_groups == 1:
            return KFold(cv, shuffle=True, random_state=random_state)
        # An outer split by groups may leave fewer of them than there are folds.
        return GroupKFold(min(cv, n_groups), shuffle=True, random_state=random_state)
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
        part, kept = subsample(sample, train)
        held_out = [column[test] for column in sample.columns]
        for j, levels in kept.items():
            codes = np.searchsorted(levels, held_out[j])
            held_out[j] = np.where(np.isin(held_out[j], levels), codes, UNSEEN)
        means = dict(zip(terms, fit_conditional_means(part, terms, smoothing), strict=True))
        values[test] = evaluate_each(means, held_out)
    return values


def _ignores_groups(splitter: Any) -> bool:
    """Tell whether a splitter would refuse groups, or warn that it has no use for them."""
    if type(splitter).__module__.startswith("sklearn."):
        return not get_routing_for_object(splitter).consumes("split", ["groups"])
    return not takes_groups(splitter.split)


def _folds(splitter: Any, training: Training) -> list[tuple[Array, Array]]:
    """Split the rows of X, and return positions in the sample, which lacks unweighted rows."""
    used = training.used
    rows = np.arange(len(used))
    groups = (
        {} if training.groups is None or _ignores_groups(splitter) else {"groups": training.groups}
    )
    splits = splitter.split(training.table.source, training.y, **groups)
    folds = [(rows[train], rows[test]) for train, test in splits]
    tested = np.concatenate([rows[:0], *(test for _, test in folds)])
    if not np.array_equal(np.sort(tested), rows):
        raise ValueError("cv must put each row in exactly one test fold, as KFold does.")
    if not all(used[train].any() for train, _ in folds):
        raise ValueError("A training fold of cv has no row with a weight. Use other folds.")
    position = np.cumsum(used) - 1
    return [(position[a[used[a]]], position[b[used[b]]]) for a, b in folds if used[b].any()]
