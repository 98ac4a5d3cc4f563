"""What the user declares reaches the core, or is refused with the reason."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from hofd_sklearn import HOFDClassifier, HOFDRegressor, _fitting
from hofd_sklearn._core.spec import Target
from hofd_sklearn._inspection.resampling import Resampler

GRADES = ["poor", "fair", "good", "great"]


def table(n=300):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(
        {
            "dose": rng.uniform(size=n),
            "wind": rng.uniform(-360, 720, n),
            "grade": pd.Categorical.from_codes(rng.integers(-1, 4, n), GRADES, ordered=True),
            "site": rng.choice(["north", "south"], n),
            "flag": rng.random(n) < 0.5,
        }
    )
    return X, X.dose + np.cos(np.radians(X.wind)) + 2 + 0.1 * rng.normal(size=n)


class Handed(Exception):
    """Carries the arguments of the core's fit."""


@pytest.fixture
def handed(monkeypatch):
    """Return a function that gives the rows, the target and the structure that the core gets."""

    def stop(*arguments):
        raise Handed(*arguments)

    def fit(model, X, y):
        with pytest.raises(Handed) as caught:
            model.fit(X, y)
        source, target, structure = caught.value.args[:3]
        rows = source.reduce(
            lambda sample: np.column_stack(sample.columns), lambda *parts: np.vstack(parts)
        )
        return rows, target, structure

    monkeypatch.setattr(_fitting, "fit_model", stop)
    return fit


@pytest.mark.parametrize("container", ["pandas", "polars", "dask"])
def test_knowledge_reaches_the_core(handed, container):
    X, y = table()
    given = X
    if container == "polars":
        pl = pytest.importorskip("polars")
        grade = pl.Series([g if g in GRADES else None for g in X.grade], dtype=pl.Enum(GRADES))
        given = pl.DataFrame({name: grade if name == "grade" else X[name].tolist() for name in X})
    if container == "dask":
        given = pytest.importorskip("dask.dataframe").from_pandas(X, 3)
    model = HOFDRegressor(
        monotonic_cst={"dose": 1, "grade": -1, "site": 0, 4: 1}, cyclic_features={"wind": 360}
    )
    rows, _, structure = handed(model, given, y.to_numpy())
    assert (structure.periods, structure.ordered) == ({1: 360}, {2: 4, 4: 2})
    assert structure.monotone == {0: 1, 2: -1, 4: 1}
    assert_allclose(rows[:, 1], X.wind % 360)
    assert_allclose(rows[:, 2], X.grade.cat.codes % 5)


@pytest.mark.parametrize(
    ("power", "loss"), [(1, "poisson"), (1.3, "tweedie"), (2.0, "gamma")], ids=str
)
def test_the_target_reaches_the_core(handed, power, loss):
    model = HOFDRegressor(loss="tweedie", power=power, noise="constant", weight_type="counts")
    assert handed(model, *table())[1] == Target(loss, 0, power, "constant", "counts")


def test_the_bootstrap_knows_what_the_fit_knew():
    X, y = table()
    model = HOFDClassifier(
        monotonic_cst=[1, 0, 0, 0, 0], cyclic_features={"wind": 360}, weight_type="relative"
    )
    resampler = Resampler.of(model.fit(X, y > 2.5), X, y > 2.5)
    assert resampler.target == Target("log_loss", 2, weight_type="relative")
    assert (resampler.structure.monotone, resampler.structure.periods) == ({0: 1}, {1: 360})
    assert_allclose(resampler.sample.columns[1], X.wind % 360)


def test_a_cyclic_input_repeats():
    X, y = table()
    model = HOFDRegressor(cyclic_features={"wind": 360}).fit(X, y)
    assert_allclose(model.predict(X.assign(wind=X.wind - 3600)), model.predict(X), atol=1e-9)
    assert_allclose(model.components_["wind"]([-1e-20, 360, -180, 900]), [1, 1, -1, -1], atol=0.15)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"noise": "gaussian"}, "noise must be"),
        ({"weight_type": None}, "weight_type must be"),
        ({"loss": "tweedie", "power": 2.5}, "power must be a number from 1 to 2"),
        ({"cyclic_features": ["wind"]}, "must map inputs to their periods"),
        ({"cyclic_features": {"wind": 0}}, "positive number as the period of 'wind'"),
        ({"cyclic_features": {"wnid": 360}}, "Did you mean 'wind'"),
        ({"cyclic_features": {"site": 2}}, "'site' is read as a category"),
        ({"monotonic_cst": [1, 0]}, "each of the 5 inputs"),
        ({"monotonic_cst": {"dose": 2}}, "-1, 0 or 1 for 'dose'"),
        ({"monotonic_cst": {"dose": 1, 0: -1}}, "twice"),
        ({"monotonic_cst": {"site": 1}}, "'site', a category without an order"),
        ({"monotonic_cst": {"wind": 1}, "cyclic_features": {1: 360}}, "cyclic input 'wind'"),
    ],
)
def test_refusals(parameters, message):
    with pytest.raises(ValueError, match=message):
        HOFDRegressor(**parameters).fit(*table())


def test_no_constraint_for_three_classes():
    X, y = table()
    with pytest.raises(ValueError, match="no meaning for 3 classes"):
        HOFDClassifier(monotonic_cst={"dose": 1}).fit(X, pd.qcut(y, 3, labels=False))


def test_tweedie_refuses_a_negative_y():
    X, y = table()
    with pytest.raises(ValueError, match="loss='tweedie' needs a non-negative y"):
        HOFDRegressor(loss="tweedie").fit(X, y - 2)


def test_an_unseen_level_keeps_a_constraint():
    X, _ = table()
    X = X[X.grade.isin(["fair", "great"])]
    model = HOFDRegressor(monotonic_cst={"grade": 1}).fit(X, X.grade.cat.codes + X.dose)
    poor, fair, good, great = model.components_["grade"](GRADES)
    assert poor == fair == good < great
