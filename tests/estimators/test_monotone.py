"""Under `monotonic_cst`, the prediction is monotone everywhere, at no cost if that is true."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtr

from hofd_sklearn import HOFDClassifier, HOFDRegressor, from_json

LOSSES = ["squared_error", "poisson", "gamma", "tweedie", "classes", "outputs"]
GRADES = pd.CategoricalDtype(range(7), ordered=True)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def random_table(rng, n_rows, n_sites):
    """Return dependent inputs of all kinds, and a signal that heeds no constraint."""
    z = rng.normal(size=(5, n_rows)) + rng.uniform(0, 1.5) * rng.normal(size=n_rows)
    site, grade = rng.integers(0, n_sites, n_rows), np.digitize(z[3], np.linspace(-2, 2, 6))
    X = pd.DataFrame(
        {
            "plain": z[0],
            "skewed": np.exp(z[1]),
            "gappy": np.where(rng.random(n_rows) < 0.1, np.nan, z[2]),
            "grade": pd.Categorical.from_codes(np.where(z[4] > 2, -1, grade), dtype=GRADES),
            "flag": z[4] > 0,
            "site": np.char.add("s", site.astype(str)),
        }
    )
    shapes = [np.tanh, np.sin, np.sign, np.abs, np.positive]
    parts = [shapes[rng.integers(5)](own) for own in z] + [rng.normal(size=n_sites)[site]]
    signal = rng.normal(size=6) @ parts
    for order in 2, 2, 2, 3:
        signal += rng.normal() * np.prod([parts[j] for j in rng.choice(6, order, False)], axis=0)
    return X, (signal + parts[0] * parts[5]) / signal.std()


def fit_quietly(rng, X, signal, loss, **settings):
    noisy, mean = signal + 0.3 * rng.normal(size=len(X)), np.exp(np.clip(signal, -3, 3))
    y = {
        "squared_error": noisy,
        "poisson": rng.poisson(3 * mean),
        "gamma": rng.gamma(8, mean),
        "tweedie": rng.gamma(2 * rng.poisson(2 * mean)),
        "classes": noisy > np.median(noisy),
        "outputs": np.column_stack([noisy, rng.normal(size=len(X)) - signal]),
    }[loss]
    settings |= {} if loss in ("classes", "outputs") else {"loss": loss}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return (HOFDClassifier if loss == "classes" else HOFDRegressor)(**settings).fit(X, y)


def assert_monotone(rng, model, X, n_rows=60):
    """Move each constrained input, with the others at values seen, far out, missing or unseen."""
    rows = pd.DataFrame(
        {name: X[name].sample(n_rows, replace=True, random_state=rng).array for name in X}
    )
    for name in "plain", "skewed", "gappy":
        rows[name] *= rng.choice([1, 1, 1, 4, -30, np.nan], n_rows)
    rows.loc[::5, "site"] = "unseen"
    for name, sign in model.monotonic_cst.items():
        if name in ("grade", "flag"):
            values = pd.array(range(7), GRADES) if name == "grade" else np.array([False, True])
        else:
            seen = X[name].dropna().sample(150, replace=True, random_state=rng)
            values = np.sort([*seen, *np.sinh(np.linspace(-8, 8, 150))])
        grid = rows.loc[rows.index.repeat(len(values))]
        grid = grid.assign(**{name: values[np.tile(np.arange(len(values)), n_rows)]})
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            link = getattr(model, "decision_function", model.predict)(grid)
        if getattr(model, "loss", None) in ("poisson", "gamma", "tweedie"):
            link = np.log(link)
        steps = np.diff(link.reshape(n_rows, len(values), -1), axis=1)
        assert (sign * steps).min() > -1e-9, name


def random_signs(rng):
    names = rng.choice(["plain", "skewed", "gappy", "grade", "flag"], rng.integers(1, 5), False)
    return {str(name): int(rng.choice([-1, 1])) for name in names}


@pytest.mark.parametrize("seed", range(12))
def test_random_tables_give_monotone_predictions(seed):
    rng = np.random.default_rng(seed)
    n_rows, n_sites = [(200, 3), (600, 4), (600, 8), (1500, 120)][rng.integers(4)]
    X, signal = random_table(rng, n_rows, n_sites)
    settings = {"monotonic_cst": random_signs(rng), "max_order": int(rng.integers(2, 4))}
    assert_monotone(rng, fit_quietly(rng, X, signal, LOSSES[seed % 6], **settings), X)


def test_partitions_give_monotone_predictions():
    frames = pytest.importorskip("dask.dataframe")
    rng = np.random.default_rng(0)
    X, signal = random_table(rng, 60_000, 3)
    settings = {
        "monotonic_cst": {"plain": 1, "gappy": -1},
        "interactions": [("plain", "gappy", "site")],
    }
    model = fit_quietly(rng, frames.from_pandas(X, 3), signal, "classes", max_order=3, **settings)
    assert_monotone(rng, model, X)


def test_a_cyclic_partner_still_joins_up():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"dose": rng.normal(size=800), "wind": rng.uniform(0, 360, 800)})
    y = np.maximum(X.dose, 0) * (1 + np.cos(np.radians(X.wind))) + 0.1 * rng.normal(size=800)
    model = HOFDRegressor(monotonic_cst={"dose": 1}, cyclic_features={"wind": 360}).fit(X, y)
    before, after = (model.predict(X.sort_values("dose").assign(wind=w)) for w in (-1e-9, 0.0))
    assert_allclose(before, after, atol=1e-8)
    assert np.diff(after).min() > -1e-9


def test_a_date_may_be_constrained_or_missing_beside_a_constraint():
    rng = np.random.default_rng(0)
    day, time = pd.date_range("2020", periods=700), np.linspace(0, 1, 700)
    weekend = day.day_of_week > 4
    X = pd.DataFrame({"dose": rng.normal(size=700) + 2 * weekend, "day": day})
    y = np.maximum(X.dose, 0) * (2 * weekend + time) + weekend + 0.2 * rng.normal(size=700)
    model = HOFDRegressor(monotonic_cst=[1, 1]).fit(X, y)
    undated = pd.DataFrame({"dose": np.linspace(-5, 8, 700), "day": day.where(time < 0)})
    mondays = pd.DataFrame({"dose": -1.0, "day": pd.date_range("2018", "2024", freq="W-MON")})
    for rows in undated, mondays:
        assert np.diff(model.predict(rows)).min() > -1e-9


def test_each_of_many_outputs_is_monotone():
    rng = np.random.default_rng(0)
    X = rng.uniform(size=(200, 2))
    Y = np.maximum(X[:, :1] - np.linspace(0, 1, 10), 0) + 0.1 * rng.normal(size=(200, 10))
    model = HOFDRegressor(monotonic_cst=[1, 0]).fit(X, Y)
    line = np.column_stack([np.linspace(-1, 2, 300), np.full(300, 0.5)])
    assert np.diff(model.predict(line), axis=0).min() > -1e-9


@pytest.mark.parametrize(
    "function",
    [
        lambda a, b: 3 * np.maximum(a - 0.4, 0) + b,
        lambda a, b: 3 * np.maximum(a - 0.4, 0) * (0.2 + 2 * b),
        lambda a, b: 2 * a * (b > 0.5),
    ],
    ids=["flat stretch", "flat stretch in a pair", "switched off"],
)
def test_a_true_constraint_costs_no_accuracy_and_gives_no_warning(function):
    rng = np.random.default_rng(0)
    X = ndtr(0.6 * rng.normal(size=(3000, 2)) + 0.8 * rng.normal(size=(3000, 1)))
    truth = function(*X.T)
    y = truth + 0.1 * rng.normal(size=3000)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        bound, free = (HOFDRegressor(monotonic_cst=c).fit(X, y) for c in ([1, 0], None))
    assert rms(bound.predict(X) - truth) < 1.02 * rms(free.predict(X) - truth)


@pytest.mark.parametrize("loss", ["squared_error", "poisson"])
def test_a_denied_input_is_named_and_the_others_make_up_for_it(loss):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(2000, 2)) + rng.normal(size=(2000, 1)), columns=["a", "b"])
    link = 0.5 * X.b - 0.3 * X.a
    y = rng.poisson(np.exp(1 + link)) if loss == "poisson" else link + rng.normal(size=2000)
    with pytest.warns(UserWarning, match=r"contradict monotonic_cst for these inputs: '?a'?\."):
        model = HOFDRegressor(loss=loss, monotonic_cst=[1, 1]).fit(X, y)
    without = HOFDRegressor(loss=loss).fit(X[["b"]], y).predict(X[["b"]])
    assert rms(model.predict(X) - without) < 0.05 * without.std()


def test_an_unseen_level_gets_the_mean_of_the_levels_interactions():
    rng = np.random.default_rng(0)
    site = rng.choice(3, 900, p=[0.2, 0.3, 0.5])
    X = pd.DataFrame({"dose": rng.normal(size=900) + site, "site": np.array(list("abc"))[site]})
    y = X.dose * (1 + site) + 0.1 * rng.normal(size=900)
    model = from_json(HOFDRegressor(monotonic_cst={"dose": 1}).fit(X, y).to_json())
    *seen, unseen = model.components_["dose", "site"]([2.0] * 4, ["a", "b", "c", "new"])
    assert abs(unseen) > 0.1
    assert_allclose(unseen, np.bincount(site) @ seen / 900)
