"""For each limit in docs/inputs.md, a fit whose size can be set on either side of it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations, islice
from typing import Any

import numpy as np
import pandas as pd

from hofd_sklearn import HOFDClassifier, HOFDRegressor

#: An estimator, X and y.
Task = tuple[HOFDRegressor | HOFDClassifier, Any, Any]

N_ROWS = 1000
#: With fewer, a category would be taken for an identifier, and its levels pooled.
ROWS_PER_LEVEL = 5


@dataclass(frozen=True)
class Limit:
    """A task of any size, the largest size allowed, and words of the error beyond it."""

    task: Callable[[int], Task]
    largest: int
    refusal: str


def _table(
    n_numbers: int, n_levels: Sequence[int] = (), n_rows: int = N_ROWS
) -> tuple[pd.DataFrame, pd.Series]:
    """Draw categories with all their levels, then numbers. y depends on the first two columns."""
    rng = np.random.default_rng(0)
    n_rows = max([n_rows, *(ROWS_PER_LEVEL * size for size in n_levels)])
    codes = [rng.permutation(n_rows) % size for size in n_levels]
    columns = [*codes, *rng.normal(size=(n_numbers, n_rows))]
    y = np.sin(columns[0]) * (1 + np.cos(columns[1])) + rng.normal(0, 0.3, n_rows)
    X = pd.DataFrame(dict(enumerate(columns)))
    X = X.astype(dict.fromkeys(range(len(codes)), "category"))
    return X.add_prefix("x"), pd.Series(y)


def _pairs(n_inputs: int, count: int) -> list[tuple[int, int]]:
    return list(islice(combinations(range(n_inputs), 2), count))


def _one_term(n_numbers: int, n_levels: Sequence[int]) -> Task:
    term = tuple(range(n_numbers + len(n_levels)))
    return HOFDRegressor(max_order=len(term), interactions=[term]), *_table(n_numbers, n_levels)


def _classes(n_classes: int) -> Task:
    X, y = _table(3, n_rows=ROWS_PER_LEVEL * n_classes)
    return HOFDClassifier(), X, pd.qcut(y, n_classes, labels=False)


def _numbers_as_text(n_values: int) -> Task:
    import dask.dataframe as dd

    X, y = _table(2, n_rows=n_values)
    table = dd.from_pandas(X.assign(x0=X["x0"].map("{:.15f}".format), y=y), npartitions=4)
    return HOFDRegressor(), table[X.columns.tolist()], table["y"]


# fmt: off
LIMITS = {
    "inputs_in_a_term": Limit(lambda n: _one_term(n, []), 3, "1, 2 or 3"),
    "columns": Limit(lambda n: (HOFDRegressor(), *_table(n)), 5000, "5,000"),
    "terms": Limit(
        lambda n: (HOFDRegressor(interactions=_pairs(5, 10)), *_table(n - 10)), 5000, "5,000"),
    # 45 columns have 990 pairs, and 46 have 1,035.
    "columns_with_all_pairs": Limit(
        lambda n: (HOFDRegressor(interactions="all"), *_table(n)), 45, "1,000"),
    "counted_pairs": Limit(lambda n: (HOFDRegressor(interactions=n), *_table(50)), 1000, "1,000"),
    "listed_pairs": Limit(
        lambda n: (HOFDRegressor(interactions=_pairs(50, n)), *_table(50)), 1000, "1,000"),
    "levels": Limit(lambda n: (HOFDRegressor(), *_table(2, [n])), 50_000, "50,000"),
    "classes": Limit(_classes, 500, "500"),
    "levels_beside_a_number": Limit(lambda n: _one_term(1, [n]), 25_000, "1,000,000"),
    "levels_in_a_listed_pair": Limit(lambda n: _one_term(0, [1000, n]), 1000, "1,000,000"),
    "levels_in_a_listed_triple": Limit(lambda n: _one_term(0, [100, 100, n]), 100, "1,000,000"),
    "full_tables": Limit(
        lambda n: (HOFDRegressor(interactions=_pairs(7, n)), *_table(0, [1000] * 7)),
        20, "20,000,000"),
    "texts_in_partitions": Limit(_numbers_as_text, 500_000, "500,000"),
    "exact_rows": Limit(
        lambda n: (HOFDRegressor(algorithm="exact"), *_table(2, n_rows=n)), 20_000, "20,000"),
}
# fmt: on
