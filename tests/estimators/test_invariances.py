"""Properties that hold for any table."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from hofd_sklearn import HOFDRegressor, LocalPolynomialSmoother
from tests.estimators.support import (
    EFFECTS,
    SAME,
    assert_same_fit,
    assert_same_indices,
    mixed_problem,
    output,
)

# Shrinking a failure would take thousands of fits.
seeded = settings(
    max_examples=10, derandomize=True, deadline=None, database=None, phases=[Phase.generate]
)
both = pytest.mark.parametrize("estimator", [HOFDRegressor, LocalPolynomialSmoother])
seeds = st.integers(0, 2**16)
scales = st.builds(lambda sign, power: sign * 10**power, st.sampled_from([1, -1]), st.floats(-9, 9))
shifts = st.floats(-1e6, 1e6)


@st.composite
def problems(draw):
    X, y = mixed_problem(draw(st.integers(40, 400)), draw(seeds))
    rng = np.random.default_rng(draw(seeds))
    X["skewed"] = np.exp(X["size"].fillna(0) * draw(st.floats(0, 0.5)) + rng.normal(size=len(y)))
    return X, y + np.log(X.skewed.to_numpy())


@both
@seeded
@given(problems(), scales, shifts, scales, shifts)
def test_units_and_shifts(estimator, problem, x_scale, x_shift, y_scale, y_shift):
    X, y = problem
    moved = X.assign(**{name: (X[name] + x_shift) * x_scale for name in ("size", "skewed")})
    model, reference = estimator().fit(moved, (y + y_shift) * y_scale), estimator().fit(X, y)
    assert_same_indices(model, reference)
    found = output(model, moved) / y_scale - y_shift
    assert_allclose(found, output(reference, X), atol=5 * SAME * y.std())


@both
@seeded
@given(problems(), seeds)
def test_row_order(estimator, problem, seed):
    X, y = problem
    rows = np.random.default_rng(seed).permutation(len(y))
    assert_same_fit(estimator().fit(X.iloc[rows], y[rows]), X, estimator().fit(X, y), X)


@seeded
@given(problems(), st.permutations(range(4)))
def test_column_order(problem, order):
    X, y = problem
    found, expected = (
        HOFDRegressor()
        .fit(table, y)
        .sensitivity_indices_.rename(lambda u: str(sorted(u.split(":"))))
        for table in (X.iloc[:, order], X)
    )
    assert_allclose(found.sort_index(), expected.sort_index(), atol=SAME)
    smoothed = LocalPolynomialSmoother().fit_transform(X, y)
    assert_allclose(
        LocalPolynomialSmoother().fit_transform(X.iloc[:, order], y), smoothed[:, order]
    )


@both
@seeded
@given(problems(), st.lists(st.text("abzé<$:", min_size=1), min_size=3, max_size=3, unique=True))
def test_level_names(estimator, problem, names):
    X, y = problem
    renamed = X.assign(colour=X.colour.map(dict(zip(EFFECTS, names, strict=True))))
    assert_same_fit(estimator().fit(renamed, y), renamed, estimator().fit(X, y), X)


@both
@seeded
@given(problems(), seeds)
def test_a_weight_is_a_repeat(estimator, problem, seed):
    X, y = problem
    counts = np.random.default_rng(seed).integers(0, 4, len(y))
    repeated = estimator().fit(X.loc[X.index.repeat(counts)], y.repeat(counts))
    assert_same_fit(estimator().fit(X, y, counts), X, repeated, X)


@seeded
@given(problems(), problems(), st.sampled_from([None, [[0, 3]]]), st.integers(1, 3))
def test_the_parts_add_up(problem, new, groups, max_order):
    model = HOFDRegressor(independent_groups=groups, max_order=max_order).fit(*problem)
    table = model.sensitivity_indices_
    assert table.S.sum() == pytest.approx(1)
    assert_allclose(table.S_var + table.S_cov, table.S, atol=1e-12)
    total = model.intercept_ + model.predict_components(new[0]).sum(axis=1)
    assert_allclose(total, model.predict(new[0]), atol=1e-12)
