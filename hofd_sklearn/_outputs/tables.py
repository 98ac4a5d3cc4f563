"""The tables of indices, built on request from the covariances of the terms."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._core.results import Output, Trial
from .._core.spec import Array, Term, term_order
from .._inputs.terms import RESIDUAL, Inputs


def sensitivity_table(inputs: Inputs, terms: Sequence[Term], covariance: Array) -> pd.DataFrame:
    """Return each term's index and its two parts, then the residual's."""
    total, variance = covariance.sum(axis=1), covariance.diagonal()
    return pd.DataFrame(
        {
            "order": [*map(len, terms), 0],
            "S": total,
            "S_var": variance,
            "S_cov": total - variance,
        },
        index=pd.Index([*map(inputs.label, terms), RESIDUAL], name="term"),
    )


def output_table(
    inputs: Inputs, terms: Sequence[Term], outputs: Sequence[Output], names: Sequence[Any]
) -> pd.DataFrame:
    """Return the table of each output, one below the other."""
    parts = [sensitivity_table(inputs, terms, output.covariance) for output in outputs]
    return pd.concat(parts).set_axis(by_output(names, parts[0].index))


def by_output(names: Sequence[Any], labels: pd.Index) -> pd.MultiIndex:
    """Return the labels under each output."""
    # Levels in order of appearance keep the codes sorted, so that pandas finds a key quickly.
    outer, inner = np.indices((len(names), len(labels))).reshape(2, -1)
    levels, codes = [labels], [inner]
    if isinstance(labels, pd.MultiIndex):
        levels, codes = list(labels.levels), [own[inner] for own in labels.codes]
    return pd.MultiIndex(
        levels=[pd.Index(names, tupleize_cols=False), *levels],
        codes=[own.tolist() for own in (outer, *codes)],
        names=["output", *labels.names],
    )


def feature_table(inputs: Inputs, terms: Sequence[Term], covariance: Array) -> pd.DataFrame:
    """Return each input's main index, its total, and its equal share of its terms."""
    indices = covariance.sum(axis=1)[:-1]
    orders = np.array([len(term) for term in terms])
    amounts = {"main": indices * (orders == 1), "total": indices, "share": indices / orders}
    return pd.DataFrame(
        {name: _sum_by_input(amount, terms, len(inputs)) for name, amount in amounts.items()},
        index=pd.Index(inputs.names, name="input"),
    )


def importances(n_inputs: int, terms: Sequence[Term], covariance: Array) -> Array:
    """Split each term's variance among its inputs, and scale to a sum of 1 unless all are 0."""
    # A correction for bias can take the variance of an idle term just below zero.
    variances = np.maximum(covariance.diagonal()[:-1], 0.0)
    shares = _sum_by_input(variances / [len(term) for term in terms], terms, n_inputs)
    return shares / shares.sum() if shares.any() else shares


def group_table(
    inputs: Inputs, terms: Sequence[Term], covariance: Array, groups: Mapping[Any, Any]
) -> pd.DataFrame:
    """Return the indices of sums of terms: one for each group and each set of groups."""
    names, group_of = read_input_groups(groups, inputs)
    merged = [tuple(sorted({group_of[j] for j in term})) for term in terms]
    rows = sorted({*merged, *((g,) for g in range(len(names)))}, key=term_order)
    row_of = {row: i for i, row in enumerate(rows)}
    target = np.array([*(row_of[row] for row in merged), len(rows)])
    summed = np.zeros((len(rows) + 1, len(rows) + 1))
    np.add.at(summed, (target[:, None], target), covariance)
    return sensitivity_table(Inputs(names), rows, summed)


def dependence_table(inputs: Inputs, dependence: Array) -> pd.DataFrame:
    """Return the maximal correlations, labelled."""
    return pd.DataFrame(dependence, index=list(inputs.names), columns=list(inputs.names), copy=True)


def search_table(inputs: Inputs, trials: Sequence[Trial]) -> pd.DataFrame:
    """Return the trials in the order in which they were made."""
    types = {"term": str, "kind": str, "evidence": float, "cost": float, "kept": bool}
    rows = [{**vars(trial), "term": inputs.label(trial.term)} for trial in trials]
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def _sum_by_input(amounts: Array, terms: Sequence[Term], n_inputs: int) -> Array:
    members = [j for term in terms for j in term]
    return np.bincount(members, np.repeat(amounts, [len(term) for term in terms]), n_inputs)


def read_input_groups(groups: Any, inputs: Inputs) -> tuple[list[str], dict[int, int]]:
    """Return the groups' names and each input's group. An input left out stands alone."""
    if not isinstance(groups, Mapping):
        raise ValueError(
            f"groups must map names to inputs, as in {{'size': ['a', 'b']}}; got {groups!r}."
        )
    names = [str(name) for name in groups]
    members = inputs.disjoint(groups.values(), "groups")
    group_of = {j: g for g, group in enumerate(members) for j in group}
    for j, name in enumerate(inputs.names):
        if j not in group_of:
            if name in names:
                raise ValueError(
                    f"The group {name!r} has the name of an input that is in no group. Rename "
                    "the group, or put that input in one."
                )
            group_of[j] = len(names)
            names.append(name)
    return names, group_of
