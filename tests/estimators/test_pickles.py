"""Saved models keep loading and predicting."""

import io
import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hofd_sklearn._outputs.state import FORMAT
from tests.estimators.pickles.make_pickles import FOLDER, estimators, new_rows, training_data
from tests.estimators.support import numeric_problem, output

pytestmark = pytest.mark.filterwarnings("error")
names = pytest.mark.parametrize("name", ["regressor", "smoother"])


class PlainUnpickler(pickle.Unpickler):
    """Loads nothing but the estimators themselves and numpy's arrays."""

    def find_class(self, module, name):
        allowed = ("dict", "HOFDRegressor", "LocalPolynomialSmoother")
        assert module.startswith("numpy") or name in allowed
        return super().find_class(module, name)


@pytest.mark.parametrize("name", estimators())
@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_committed_pickles(name, version):
    path = FOLDER / f"{name}_format{version}.pkl"
    model = pickle.loads(path.read_bytes())
    expected = json.loads(path.with_suffix(".json").read_text())
    assert_allclose(output(model, new_rows()), expected["output"], rtol=1e-10)
    assert list(model.bandwidths_) == list(model.degrees_) == model.terms_
    if name == "regressor":
        assert model.sensitivity_indices_.S.to_dict() == pytest.approx(expected["S"])


@names
@pytest.mark.parametrize("algorithm", ["binned", "exact"])
def test_the_state_is_plain(name, algorithm):
    model = estimators()[name].set_params(algorithm=algorithm).fit(*training_data())
    model.set_params(bandwidth=model.bandwidths_)
    loaded = PlainUnpickler(io.BytesIO(pickle.dumps(model))).load()
    assert_array_equal(output(loaded, new_rows()), output(model, new_rows()))


def test_training_rows_are_not_kept(make):
    X, y = numeric_problem(50_000)
    assert len(pickle.dumps(make().fit(X, y))) < np.asarray(X).nbytes / 5


def test_a_newer_format_is_refused(make):
    state = make().fit(*numeric_problem()).__getstate__()
    assert state["_format_version"] == FORMAT
    with pytest.raises(ValueError, match=f"format {FORMAT + 1} by a newer version.*Upgrade"):
        make().__setstate__(state | {"_format_version": FORMAT + 1})
