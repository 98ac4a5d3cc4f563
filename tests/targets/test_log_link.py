"""Counts, rates and amounts: effects that multiply."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hofd_sklearn import HOFDRegressor
from tests.estimators.support import gaussians, rmse

pytestmark = pytest.mark.filterwarnings("error")
# The third input is idle. The logarithm of the mean has the variance 0.36 + 0.16.
X = gaussians(5000, np.eye(3))
LOG_MEAN = 0.5 + 0.6 * X[:, 0] - 0.4 * X[:, 1]
MAINS = [(0,), (1,), (2,)]


def shares(noise):
    parts = np.array([0.36, 0.16, 0, noise])
    return parts / parts.sum()


def test_counts_with_exposure():
    rng = np.random.default_rng(1)
    # Exposure follows the idle input, which would take its effect if it were ignored.
    exposure = np.exp(0.5 * X[:, 2] - 0.125)
    counts = rng.poisson(exposure * np.exp(LOG_MEAN))
    model = HOFDRegressor(loss="poisson").fit(X, counts / exposure, sample_weight=exposure)
    assert model.terms_ == MAINS
    assert rmse(np.log(model.predict(X)), LOG_MEAN) < 0.05
    assert exposure @ model.predict(X) == pytest.approx(counts.sum(), rel=0.01)
    # At the mean exposure of 1, the squared coefficient of variation is 1 over the mean count.
    noise = np.log1p(1 / np.exp(LOG_MEAN).mean())
    assert_allclose(model.sensitivity_indices_.S, shares(noise), atol=0.03)
    total = model.intercept_ + model.predict_components(X).sum(axis=1)
    assert_allclose(model.predict(X), np.exp(total))


def test_amounts():
    y = np.exp(LOG_MEAN) * np.random.default_rng(1).gamma(2, 1 / 2, len(X))
    model = HOFDRegressor(loss="gamma").fit(X, y)
    assert model.terms_ == MAINS
    assert_allclose(model.sensitivity_indices_.S, shares(np.log1p(1 / 2)), atol=0.025)
    tiny = HOFDRegressor(loss="gamma").fit(X, 1e-12 * y)
    assert_allclose(tiny.predict(X), 1e-12 * model.predict(X), rtol=1e-3)


def test_overdispersed_counts_do_not_overfit():
    rng = np.random.default_rng(1)
    y = rng.poisson(20 * np.exp(LOG_MEAN) * rng.gamma(1, 1, len(X)))
    model = HOFDRegressor(loss="poisson").fit(X, y)
    assert model.terms_ == MAINS
    assert rmse(np.log(model.predict(X) / 20), LOG_MEAN) < 0.12
    assert model.sensitivity_indices_.S["residual"] > 0.5


def test_counts_of_pure_noise():
    model = HOFDRegressor(loss="poisson").fit(X[:500], np.random.default_rng(1).poisson(0.3, 500))
    assert model.sensitivity_indices_.S["residual"] > 0.96


def test_a_level_without_events_has_a_positive_rate():
    level = np.arange(600) % 3
    y = np.random.default_rng(0).poisson(2.0 * level)
    with pytest.warns(UserWarning, match="give y away on some rows: 'x0'"):
        model = HOFDRegressor(loss="poisson", categorical_features=[0]).fit(level[:, None], y)
    rates = model.predict([[0], [1], [2]])
    assert 0 < rates[0] < 0.05
    assert_allclose(rates[1:], [y[level == 1].mean(), y[level == 2].mean()], rtol=0.02)


def test_predictions_follow_the_fitted_loss():
    model = HOFDRegressor(loss="gamma").fit(X[:100], np.exp(LOG_MEAN[:100] + X[100:200, 0]))
    expected = model.predict(X)
    assert_array_equal(model.set_params(loss="squared_error").predict(X), expected)
    with pytest.raises(ValueError, match="return_std needs loss='squared_error'"):
        model.predict(X, return_std=True)


@pytest.mark.parametrize(
    ("loss", "y", "message"),
    [
        ("poisson", [1, -2, 3], "non-negative y.*negative value -2"),
        ("poisson", [0, 0, 0], "all zero"),
        ("gamma", [1, 0, 3], "strictly positive y.*holds 0"),
        ("gamma", [[1, 1], [2, -1], [3, 1]], "column 'y1'"),
        ("log_loss", [0, 1, 1], "loss must be.*HOFDClassifier"),
        (None, [0, 1, 1], "loss must be"),
    ],
)
def test_a_target_outside_the_range_of_the_loss(loss, y, message):
    with pytest.raises(ValueError, match=message):
        HOFDRegressor(loss=loss).fit(X[:3], y)


@pytest.mark.filterwarnings("ignore:There are too few rows")
@pytest.mark.parametrize("loss", ["squared_error", "poisson", "gamma"])
@pytest.mark.parametrize("top", [1e-300, 1e200, np.finfo(float).max])
def test_extreme_floats_give_finite_predictions_or_an_error(loss, top):
    y = top * np.where(X[:300, 0] > 1, 0.5, 0.1) * np.where(X[:300, 1] > 1, 2, 1)
    model = HOFDRegressor(loss=loss)
    try:
        model.fit(X[:300], y)
    except ValueError as error:
        assert top > 1e300
        assert "Rescale" in str(error)
        assert not hasattr(model, "terms_")
    else:
        assert np.isfinite(model.predict(10 * X)).all()
        assert np.median(model.predict(X[:300]) / y) == pytest.approx(1, abs=0.1)


def test_a_row_that_breaks_a_near_relation_does_not_explode():
    rng = np.random.default_rng(0)
    a = rng.normal(size=2000)
    tied = np.column_stack([a, a + 0.2 * rng.normal(size=2000)])
    y = rng.poisson(np.exp(1 + 3 * (tied[:, 0] - tied[:, 1])))
    model = HOFDRegressor(loss="poisson").fit(tied, y)
    assert model.predict([[2.0, -2.0]]) == pytest.approx(2 * y.max())
    link = model.intercept_ + model.predict_components(tied).sum(axis=1)
    assert_allclose(np.log(model.predict(tied)), link, atol=1e-9)


def test_effects_that_do_not_cancel_multiply_without_a_ceiling():
    rng = np.random.default_rng(0)
    free = rng.uniform(-1, 1, (500, 5))
    y = rng.poisson(np.exp(3 + free.sum(axis=1)))
    assert HOFDRegressor(loss="poisson").fit(free, y).predict(np.ones((1, 5))) > 2 * y.max()
