"""Quantiles and deviations follow the law of the noise that the model holds."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from hofd_sklearn import HOFDRegressor, from_json
from hofd_sklearn._core.results import NoiseLaw
from hofd_sklearn._outputs.quantiles import Forecast, quantiles_of
from hofd_sklearn._outputs.tweedie import tweedie_quantiles
from tests.estimators.support import with_law

LEVELS = np.array([0.02, 0.25, 0.5, 0.9, 0.99])
KNOWN = stats.norm.cdf(np.linspace(-3, 3, 61))
MEANS = np.array([0.05, 1.0, 7.5, 300.0])


def law(dispersion, power, overdispersion=0.0, shape=stats.norm):
    standard = (shape.ppf(KNOWN) - shape.mean()) / shape.std()
    return NoiseLaw(dispersion, power, overdispersion, KNOWN, standard)


def at_means(noise, *, error=0.0, log_spread=None, whole=True, means=MEANS, levels=LEVELS):
    forecast = Forecast(means, np.full(len(means), error), log_spread)
    return quantiles_of(noise, forecast, levels, whole=whole)


def test_skewed_noise_keeps_its_shape():
    shape = stats.lognorm(0.7)
    found = at_means(law(shape.var(), 0, shape=shape))
    assert_allclose(found, MEANS[:, None] + shape.ppf(LEVELS) - shape.mean(), atol=0.01)


def test_quantiles_go_on_past_the_known_levels():
    levels = np.array([1e-9, 1 - 1e-9])
    found = at_means(law(9.0, 0), error=4.0, levels=levels)
    assert_allclose(found, stats.norm.ppf(levels, MEANS[:, None], 5))


@pytest.mark.parametrize(
    ("noise", "exact"),
    [
        (law(1.0, 1), stats.poisson),
        (law(1.0, 1, 0.5), lambda mean: stats.nbinom(2, 2 / (2 + mean))),
        (law(0.25, 1), lambda mean: stats.binom(n := np.ceil(mean / 0.75), mean / n)),
    ],
    ids=["even", "overdispersed", "underdispersed"],
)
def test_counts(noise, exact):
    assert_array_equal(at_means(noise), exact(MEANS[:, None]).ppf(LEVELS))


def test_rates_are_not_rounded_to_counts():
    found = at_means(law(0.001, 1), whole=False)
    assert_allclose(found, stats.poisson.ppf(LEVELS, 1000 * MEANS[:, None]) / 1000)


def test_amounts_keep_their_shape_unless_the_spread_is_uneven():
    shape = stats.lognorm(0.8, scale=np.exp(-0.32))
    noise = law(shape.var(), 2, shape=shape)
    assert_allclose(at_means(noise), np.outer(MEANS, shape.ppf(LEVELS)), rtol=1e-6)
    relative = np.array([[0.1], [0.5], [1.0], [3.0]])
    found = at_means(noise, log_spread=np.log(relative[:, 0] / shape.var()))
    assert_allclose(found, stats.gamma.ppf(LEVELS, 1 / relative, scale=MEANS[:, None] * relative))


@pytest.mark.parametrize("power", [1.1, 1.5, 1.9])
@pytest.mark.parametrize("relative", [5e-5, 0.02, 0.7, 12.0])
def test_tweedie_against_draws(power, relative):
    rng, expected, shape = np.random.default_rng(0), 1 / relative / (2 - power), 1 / (power - 1) - 1
    draws = rng.gamma(rng.poisson(expected, 100_000) * shape, 1 / (expected * shape))
    found = tweedie_quantiles(np.array([relative]), power, LEVELS)[0]
    assert_array_equal(found == 0, np.exp(-expected) >= LEVELS)
    reached = (draws[:, None] <= found).mean(axis=0)
    assert_allclose(reached, np.maximum(LEVELS, np.exp(-expected)), atol=0.006)


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize("power", [1, 1.5, 2])
@pytest.mark.parametrize("dispersion", [0.0, 0.3, 50.0])
def test_extreme_means_give_ordered_quantiles_row_by_row(power, dispersion, whole):
    means, noise = 10.0 ** np.array([-300, -12, -2, 0, 3, 7, 12, 200]), law(dispersion, power)
    found = at_means(noise, means=means, whole=whole)
    assert np.isfinite(found).all()
    assert (found >= 0).all()
    assert (np.diff(found) >= 0).all()
    assert_array_equal(at_means(noise, means=means[3:4], whole=whole), found[3:4])


@pytest.fixture(scope="module")
def uneven():
    """A model whose noise has the deviation exp(b), and its rows."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.uniform(-1, 1, (2000, 2)), columns=["a", "b"])
    model = HOFDRegressor().fit(X, (X.a + 0.01 * rng.normal(size=2000)).rename("yield"))
    return with_law(model, law(1.0, 0), HOFDRegressor(noise="constant").fit(X, 2 * X.b)), X


def test_deviations_and_quantiles_follow_the_spread(uneven):
    model, X = uneven
    for again in model, pickle.loads(pickle.dumps(model)), from_json(model.to_json()):
        mean, deviation = again.predict(X, return_std=True)
        assert_allclose(deviation, np.exp(X.b), rtol=0.01)
        assert_allclose(again.predict_quantiles(X, stats.norm.cdf(1))[:, 0], mean + deviation)


def test_the_spread_is_a_fitted_regressor(uneven):
    model, X = uneven
    spread = model.spread_
    assert_allclose(spread.predict(X), 2 * X.b, atol=0.01)
    assert spread.summary().index[0] == "b"
    assert spread._target_name == "log variance of yield"
    assert spread.spread_ is None
    assert_array_equal(from_json(spread.to_json()).predict(X), spread.predict(X))
    with pytest.raises(ValueError, match="feature names"):
        spread.predict(X[["b", "a"]])


@pytest.mark.parametrize("loss", ["squared_error", "poisson", "gamma", "tweedie"])
def test_several_outputs_in_memory_and_lazily(loss):
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"a": rng.uniform(size=500)})
    Y = 1 + rng.poisson(np.outer(np.exp(X.a), [5, 50]))
    model = HOFDRegressor(loss=loss).fit(X, Y)
    found = model.predict_quantiles(X, [0.1, 0.9])
    assert found.shape == (500, 2, 2)
    assert_allclose(((found[..., 0] <= Y) & (found[..., 1] >= Y)).mean(axis=0), 0.83, atol=0.1)
    assert (loss == "poisson") == (found % 1 == 0).all()
    lazy = model.predict_quantiles(
        pytest.importorskip("dask.dataframe").from_pandas(X, 3), [0.1, 0.9]
    )
    assert_array_equal(lazy.compute(), found)


@pytest.mark.parametrize("quantiles", [[], [0, 0.5], 1.0, [5, 95], "median", [[0.5]], np.nan])
def test_bad_levels(uneven, quantiles):
    with pytest.raises(ValueError, match="quantiles must be probabilities"):
        uneven[0].predict_quantiles(uneven[1], quantiles)
