"""What the core reports of its own work reaches the user."""

import pickle
import warnings
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.exceptions import ConvergenceWarning

from hofd_sklearn import HOFDRegressor, _fitting, from_json
from hofd_sklearn._core.results import Doubts, Outliers, Trial
from tests.estimators.support import numeric_problem

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def report(monkeypatch):
    """Return a function that makes the core report the given fields."""
    fit = _fitting.fit_model

    def set_fields(**fields):
        monkeypatch.setattr(_fitting, "fit_model", lambda *given: replace(fit(*given), **fields))

    return set_fields


@pytest.mark.parametrize(
    ("doubts", "category", "message"),
    [
        (Doubts(solver="max_iter"), ConvergenceWarning, "Raise max_iter"),
        (Doubts(solver="no_descent"), ConvergenceWarning, "no step improved"),
        (Doubts(search="rounds"), ConvergenceWarning, "last round.*search_results_"),
        (Doubts(search="size"), ConvergenceWarning, "largest size"),
        (Doubts(separating=(1,)), UserWarning, "give y away on some rows: 'b'"),
        (Doubts(denied=(0, 1)), UserWarning, "contradict monotonic_cst.*'a', 'b'"),
        (Doubts(outliers=Outliers(1, (7,), 0.5)), UserWarning, "outlier, at position 7 .*50.0%"),
        (Doubts(neighbours=True), UserWarning, "coordinates"),
    ],
)
def test_each_doubt_is_one_warning(report, doubts, category, message):
    report(doubts=doubts)
    with pytest.warns(category, match=message) as caught:
        HOFDRegressor().fit(*numeric_problem(100))
    assert [warning.filename for warning in caught] == [__file__]


def test_outliers_are_placed_among_all_rows(report):
    report(doubts=Doubts(outliers=Outliers(3, (0, 7), 0.5)))
    with pytest.warns(UserWarning, match="3 gross outliers, at positions 10, 17 and others"):
        HOFDRegressor().fit(*numeric_problem(100), sample_weight=np.arange(100) >= 10)


def test_a_warning_that_is_raised_leaves_the_old_model(report):
    X, y = numeric_problem(100)
    model = HOFDRegressor().fit(X, y)
    before = model.to_json()
    report(doubts=Doubts(neighbours=True))
    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning):
        model.fit(X[["a"]], -y)
    assert model.to_json() == before


def test_the_record_of_the_search_is_labelled_and_saved(report):
    report(
        trials=(Trial((0, 1), "surface", 12.5, 3.0, True), Trial((1,), "jump", -1.0, 5.0, False))
    )
    model = HOFDRegressor().fit(*numeric_problem(100))
    for again in model, pickle.loads(pickle.dumps(model)), from_json(model.to_json()):
        assert again.search_results_.to_dict("list") == {
            "term": ["a:b", "b"],
            "kind": ["surface", "jump"],
            "evidence": [12.5, -1.0],
            "cost": [3.0, 5.0],
            "kept": [True, False],
        }


def test_a_constant_input_has_no_interactions_to_count():
    X, y = numeric_problem(100)
    model = HOFDRegressor(interactions=2).fit(X.assign(c=1), y)
    assert_array_equal(model.sensitivity_indices_.index, ["a", "b", "c", "a:b", "residual"])
