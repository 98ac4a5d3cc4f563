"""JSON holds all that a pickle does, is readable without this package, and is checked when read."""

import datetime
import re
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from sklearn import config_context
from sklearn.exceptions import NotFittedError

from hofd_sklearn import HOFDClassifier, HOFDRegressor, LocalPolynomialSmoother, from_json
from hofd_sklearn._json.scalars import SPELLINGS
from hofd_sklearn._outputs.state import FORMAT
from tests.estimators.pickles.make_pickles import estimators, new_rows, results, training_data
from tests.estimators.support import mixed_problem, numeric_problem
from tests.estimators.test_pickles import load

pytestmark = pytest.mark.filterwarnings("error")
PAGE = (Path(__file__).parents[2] / "docs" / "saving.md").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def fitted():
    return HOFDRegressor().fit(*mixed_problem())


@pytest.mark.parametrize("name", [name for name in estimators() if "smoother" not in name])
def test_the_whole_state_comes_back(name):
    model = estimators()[name].fit(*training_data(name))
    again = from_json(model.to_json().encode())
    assert type(again) is type(model)
    assert_equal(again.__getstate__(), model.__getstate__())
    assert results(again) == results(model)


@pytest.mark.parametrize(("name", "version"), [("regressor", 1), ("classifier", 2)])
def test_an_older_model_can_be_written(name, version):
    model = load(name, version)
    assert_array_equal(from_json(model.to_json()).predict(new_rows()), model.predict(new_rows()))


def test_parameters_and_requests_of_any_kind():
    X, y = mixed_problem(100)
    model = HOFDRegressor(
        smoother=LocalPolynomialSmoother(bandwidth={("size", "colour"): 0.5}, degree=np.int64(1)),
        interactions={("size", "colour")},
        categorical_features=X.columns[1:],
        random_state=np.random.RandomState(3),
    )
    with config_context(enable_metadata_routing=True):
        model.set_fit_request(sample_weight="exposure")
    again = from_json(model.fit(X, y).to_json())
    assert again.smoother.get_params() == model.smoother.get_params()
    assert again.interactions == model.interactions
    assert again.categorical_features.equals(model.categorical_features)
    assert again.random_state.rand() == model.random_state.rand()
    assert again.get_metadata_routing().fit.requests["sample_weight"] == "exposure"
    assert_array_equal(again.predict(X), model.predict(X))


DAYS = pd.date_range("2024-03-30", periods=2)


@pytest.mark.parametrize(
    "labels",
    [
        np.array([0, 1], np.float16),
        np.array([b"no", b"yes"]),
        np.array(["$dict", "süd"]),
        np.array([0, 1], object),
        np.array([1, "a"], object),
        np.array([Decimal("1.5"), Decimal(2)]),
        np.array([datetime.time(1), datetime.time(2)]),
        DAYS,
        DAYS.date,
        DAYS.tz_localize("Europe/Paris"),
        DAYS.to_period("D"),
        DAYS - DAYS[0],
        pd.cut([1, 2], 2),
    ],
    ids=lambda labels: repr(labels[1]),
)
def test_any_label_is_scored_and_saved(labels):
    X, y = numeric_problem(100)
    codes = (y > 0).astype(int)
    model = HOFDClassifier(max_order=1).fit(X, labels[codes])
    again = from_json(model.to_json())
    assert again.classes_.dtype == model.classes_.dtype
    assert_array_equal(again.classes_, model.classes_)
    assert again.score(X, labels[codes]) == np.mean(model.predict(X) == np.asarray(labels[codes]))
    assert again.score(X, labels[codes]) > 0.7


@pytest.fixture(scope="module")
def documented():
    """Return the manual's function that predicts from JSON with numpy alone."""
    (code,) = re.findall(r"^```python\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)
    assert re.findall(r"import (\w+)", code) == ["json", "numpy"]
    names = {}
    exec(code, names)
    return names["predict"]


def assert_predicts(documented, model, rows):
    text, table = model.to_json(), pd.DataFrame(rows, columns=model.feature_names_in_)
    assert_allclose([documented(text, row) for row in rows], model.predict(table))


def test_the_manual_predicts_numbers_and_categories(documented, fitted):
    rows = [[0.3, "red", True], [None, "blue", False], [-40.0, "green", True], [1.1, "pink", None]]
    assert (0, 1) in fitted.terms_
    assert_predicts(documented, fitted, rows)


def test_the_manual_predicts_cyclic_ordered_and_pooled_inputs(documented):
    rng, grades = np.random.default_rng(0), ["poor", "fair", "good", "great"]
    X = pd.DataFrame(
        {
            "wind": rng.uniform(0, 360, 300),
            "grade": pd.Categorical(["fair", "great"] * 150, grades, ordered=True),
            "owner": ["firm"] * 30 + [f"person {k}" for k in range(270)],
        }
    )
    y = np.sin(np.radians(X.wind)) + X.grade.cat.codes + (X.owner == "firm")
    model = HOFDRegressor(cyclic_features={"wind": 360}, monotonic_cst={"grade": 1})
    with pytest.warns(UserWarning, match="identifier"):
        model.fit(X, y + 0.1 * rng.normal(size=300))
    rows = [[-30.0, "good", "firm"], [400.0, "great", "new"], [None, "poor", None]]
    assert_predicts(documented, model, rows)


def test_the_manual_predicts_an_unseen_level_under_a_constraint(documented):
    rng = np.random.default_rng(0)
    code = rng.integers(0, 3, 300)
    X = pd.DataFrame({"dose": rng.normal(size=300) + code, "site": np.array(list("abc"))[code]})
    y = X.dose * (1 + code) + 0.1 * rng.normal(size=300)
    model = HOFDRegressor(monotonic_cst={"dose": 1}).fit(X, y)
    assert_predicts(documented, model, [[2.0, "a"], [2.0, "new"], [None, "b"], [9.0, "c"]])


def test_the_manual_lists_every_tag():
    assert [tag for tag in SPELLINGS if f"`${tag}`" not in PAGE] == []


@pytest.mark.parametrize(
    "text",
    [
        "",
        "model.json",
        "[1, 2]",
        '{"learner": {}}',
        "[" * 100_000,
        '{"$estimator": ["os.system", {"_format_version": 3}]}',
        '{"$array": ["U999999999", [1], ["a"]]}',
        '{"$array": ["float64", [1000000000000], [1]]}',
        '{"$import": ["os"]}',
    ],
    ids=lambda text: text[:25],
)
def test_foreign_text_is_refused(text):
    with pytest.raises(ValueError, match="not a whole model"):
        from_json(text)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"n_features_in_":3', '"n_features_in_":4'),
        ('"_loss":"squared_error"', '"_loss":"log_loss"'),
        ('"HOFDRegressor"', '"HOFDClassifier"'),
        ('"blue",', ""),
        ('"has_missing":true', '"has_missing":false'),
        ('"fallback":0.0', '"fallback":NaN'),
        ('"intercept":', '"intercept":1,"other":'),
        ('{"$tuple":[0,1]}', '{"$tuple":[0,7]}'),
        ('"max_order":2', '"predict":2,"max_order":2'),
        ('"max_order":2,', ""),
    ],
)
def test_inconsistent_text_is_refused(fitted, old, new):
    text = fitted.to_json()
    assert old in text
    with pytest.raises(ValueError, match="not a whole model"):
        from_json(text.replace(old, new))


def test_truncated_and_newer_text_is_refused(fitted):
    text = fitted.to_json()
    with pytest.raises(ValueError, match="cut short"):
        from_json(text[:-100])
    with pytest.raises(ValueError, match="by a newer version.*Upgrade"):
        from_json(text.replace(f'_version":{FORMAT}', f'_version":{FORMAT + 1}'))


def test_what_cannot_be_written():
    class Mine(HOFDRegressor):
        pass

    with pytest.raises(NotFittedError):
        HOFDRegressor().to_json()
    with pytest.raises(TypeError, match="Mine is not one. Use pickle"):
        Mine().fit(*numeric_problem(100)).to_json()
