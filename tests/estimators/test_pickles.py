"""Saved models keep loading and predicting."""

import io
import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

from hofd_sklearn import HOFDRegressor, from_json
from hofd_sklearn._outputs.state import FORMAT
from tests.estimators.pickles.make_pickles import (
    FOLDER,
    estimators,
    new_rows,
    results,
    training_data,
)
from tests.estimators.support import numeric_problem

pytestmark = pytest.mark.filterwarnings("error")


class PlainUnpickler(pickle.Unpickler):
    """Loads nothing but the estimators themselves and numpy's arrays."""

    def find_class(self, module, name):
        allowed = ("dict", "HOFDClassifier", "HOFDRegressor", "LocalPolynomialSmoother")
        assert module.startswith("numpy") or name in allowed
        return super().find_class(module, name)


def load(name, version):
    return pickle.loads((FOLDER / f"{name}_format{version}.pkl").read_bytes())


@pytest.mark.parametrize(
    ("name", "version"), [path.stem.split("_format") for path in sorted(FOLDER.glob("*.pkl"))]
)
def test_committed_pickles(name, version):
    model = load(name, version)
    expected = json.loads((FOLDER / f"{name}_format{version}.json").read_text())
    texts = [path.read_text() for path in FOLDER.glob(f"{name}_format{version}.txt")]
    for again in model, pickle.loads(pickle.dumps(model)), *map(from_json, texts):
        found = results(again)
        assert list(found) == list(expected)
        assert_allclose(found.pop("output"), expected["output"], rtol=1e-10)
        assert found == {key: pytest.approx(expected[key]) for key in found}
    assert list(model.bandwidths_) == list(model.degrees_) == model.terms_
    assert clone(model).get_params() == estimators()[name].get_params()


@pytest.mark.parametrize(("name", "whole"), [("counts", True), ("regressor", False)])
def test_format_2_has_quantiles_and_no_record(name, whole):
    model, (X, y) = load(name, 2), training_data(name)
    low, high = model.predict_quantiles(X, [0.05, 0.95]).T
    assert 0.85 < np.mean((low - whole / 2 <= y) & (y <= high + whole / 2)) < 0.98
    assert model.spread_ is None
    assert model.search_results_.shape == (0, 5)


def test_format_1_has_all_but_standard_errors():
    model, X = load("regressor", 1), new_rows()
    assert_allclose(model.intercept_ + model.predict_contributions(X).sum(axis=1), model.predict(X))
    assert model.summary(confidence_level=None).S.sum() == pytest.approx(1)
    assert model.components_["size"].to_frame().se.isna().all()
    for ask in (
        model.index_intervals,
        lambda: model.predict(X, return_std=True),
        lambda: model.predict_quantiles(X, 0.5),
        lambda: model.predict_components(X, return_std=True),
    ):
        with pytest.raises(ValueError, match="no standard errors.*refit"):
            ask()
    assert model.fit(*training_data()).index_intervals().S_se["residual"] > 0


def test_an_unfitted_regressor_of_format_1():
    state = HOFDRegressor(max_order=1).__getstate__() | {"_format_version": 1}
    for name in (
        "loss",
        "power",
        "noise",
        "monotonic_cst",
        "cyclic_features",
        "weight_type",
        "smoother",
    ):
        del state[name]
    model = object.__new__(HOFDRegressor)
    model.__setstate__(state)
    assert vars(model) == vars(HOFDRegressor(max_order=1))


@pytest.mark.parametrize(
    ("name", "parameters"),
    [*((name, {}) for name in estimators()), ("regressor", {"algorithm": "exact"})],
)
def test_the_state_is_plain(name, parameters):
    model = estimators()[name].set_params(**parameters).fit(*training_data(name))
    model.set_params(bandwidth=model.bandwidths_)
    assert results(PlainUnpickler(io.BytesIO(pickle.dumps(model))).load()) == results(model)


def test_training_rows_are_not_kept(make):
    X, y = numeric_problem(50_000)
    assert len(pickle.dumps(make().fit(X, y))) < np.asarray(X).nbytes / 5


def test_a_newer_format_is_refused(make):
    state = make().fit(*numeric_problem()).__getstate__()
    assert state["_format_version"] == FORMAT
    with pytest.raises(ValueError, match=f"format {FORMAT + 1} by a newer version.*Upgrade"):
        make().__setstate__(state | {"_format_version": FORMAT + 1})
