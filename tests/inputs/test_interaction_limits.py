"""A listed interaction is limited by its table, and a number of them by the search too."""

import numpy as np
import pandas as pd
import pytest

from hofd_sklearn import HOFDRegressor, _fitting
from hofd_sklearn._core.spec import Structure
from hofd_sklearn._inputs.limits import check_structure
from hofd_sklearn._inputs.terms import Inputs


class ReachedCoreError(Exception):
    pass


def table(n_levels):
    rows = np.arange(5 * max(n_levels))
    columns = (pd.Categorical(rows % n) if n else np.sin(rows) for n in n_levels)
    return pd.DataFrame(dict(zip("abc", columns, strict=False)))


@pytest.mark.parametrize(
    ("largest", "too_large", "message"),
    [
        ((25_000, 0), (25_001, 0), "'a:b' needs a table of 1,000,040 cells"),
        ((1000, 1000), (1000, 1001), "'a:b' needs a table of 1,001,000 cells"),
        ((625, 0, 0), (626, 0, 0), "'a:b:c' needs a table of 1,001,600 cells"),
        ((100, 100, 100), (100, 100, 101), "'a:b:c' needs a table of 1,010,000 cells"),
    ],
)
def test_the_largest_listed_terms(largest, too_large, message, monkeypatch):
    def core(*given):
        raise ReachedCoreError

    monkeypatch.setattr(_fitting, "fit_model", core)
    model = HOFDRegressor(max_order=3, interactions=[tuple(range(len(largest)))])
    X = table(largest)
    with pytest.raises(ReachedCoreError):
        model.fit(X, np.arange(len(X)))
    X = table(too_large)
    with pytest.raises(ValueError, match=f"{message}; the limit is 1,000,000"):
        model.fit(X, np.arange(len(X)))


def test_a_listed_pair_with_a_large_category_is_fitted():
    rng, X = np.random.default_rng(0), table((1001, 0))
    X["b"] = rng.normal(size=len(X))
    y = rng.normal(size=1001)[X.a.cat.codes] * X.b + 0.1 * rng.normal(size=len(X))
    model = HOFDRegressor(interactions=[("a", "b")]).fit(X, y)
    assert model.sensitivity_indices_.S["a:b"] > 0.85


def check(n_levels, interactions, **options):
    structure = Structure(len(n_levels), interactions, **options)
    check_structure(structure, n_levels, Inputs("abc"[: len(n_levels)]))


@pytest.mark.parametrize(
    ("largest", "too_large", "message"),
    [
        ((1000, 0), (1001, 0), "'a:b' has a category of 1,001 levels.*1,000"),
        ((1000, 1000), (2, 20_000), "'a:b' has a category of 20,000 levels.*1,000"),
        ((119, 0, 0), (120, 0, 0), "'a:b:c' has 3,024 cells.*3,000"),
        ((31, 31, 32), (32, 32, 32), "'a:b:c' has 3,072 cells.*3,000"),
    ],
)
def test_the_largest_counted_terms(largest, too_large, message):
    request = 1 if len(largest) == 2 else 4
    check(largest, request)
    with pytest.raises(ValueError, match=message):
        check(too_large, request)


def test_a_count_is_refused_only_if_smaller_terms_cannot_meet_it():
    check((5000, 0, 0), 1)
    check((5000, 0, 0), "auto")
    check((5000, 0, 0), 2, exclude=frozenset({(0,)}))
    with pytest.raises(ValueError, match="interactions=2 cannot be met, as only 1 are"):
        check((5000, 0, 0), 2)
