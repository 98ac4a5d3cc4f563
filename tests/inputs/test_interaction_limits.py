"""An interaction is limited by its table."""

import numpy as np
import pandas as pd
import pytest

from hofd_sklearn import HOFDRegressor, _fitting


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


@pytest.mark.parametrize("n_levels", [(1500, 0), (150, 0, 0), (32, 32, 32)])
def test_a_count_takes_any_term_that_could_be_listed(n_levels):
    rng, order = np.random.default_rng(0), len(n_levels)
    X = table(n_levels).apply(lambda x: x.sample(frac=1, random_state=rng).array)
    model = HOFDRegressor(max_order=order, interactions=2**order - order - 1)
    assert tuple(range(order)) in model.fit(X, rng.normal(size=len(X))).terms_
