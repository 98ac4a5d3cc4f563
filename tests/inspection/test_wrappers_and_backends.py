"""A wrapped model is the model within, and a joblib backend changes no result."""

import joblib
import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from sklearn.ensemble import BaggingClassifier, StackingClassifier
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from hofd_sklearn import HOFDRegressor, bootstrap_indices, decompose, shapley_effects

X = np.random.default_rng(0).normal(size=(150, 2)).cumsum(axis=1)
LABELS = np.digitize(X[:, 0], [-0.5, 0.5])


def svc(shape):
    return SVC(decision_function_shape=shape)


def search(shape):
    """The search's own parameters say the opposite of what it chooses."""
    other = "ovr" if shape == "ovo" else "ovo"
    return GridSearchCV(svc(other), {"decision_function_shape": [shape]}, cv=2)


@pytest.mark.parametrize(
    "wrap",
    [
        search,
        lambda shape: FrozenEstimator(svc(shape).fit(X, LABELS)),
        lambda shape: FrozenEstimator(
            make_pipeline(StandardScaler(), search(shape)).fit(X, LABELS)
        ),
        lambda shape: BaggingClassifier(svc(shape), 2, random_state=0),
        lambda shape: StackingClassifier([("first", svc("ovo"))], search(shape), cv=2),
    ],
)
def test_pairs_of_classes_are_not_taken_for_classes(wrap):
    with pytest.raises(ValueError, match="one column for each.*'ovr'"):
        decompose(wrap("ovo").fit(X, LABELS), X)
    explained = decompose(wrap("ovr").fit(X, LABELS), X, max_order=1)
    assert np.mean(explained.predict(X).argmax(axis=1) == LABELS) > 0.8


def test_one_versus_rest_has_a_column_for_each_class():
    explained = decompose(OneVsRestClassifier(svc("ovo")).fit(X, LABELS), X, max_order=1)
    assert np.mean(explained.predict(X).argmax(axis=1) == LABELS) > 0.8


def test_a_frozen_pipeline_is_the_model_within():
    pipeline = make_pipeline(StandardScaler(), HOFDRegressor(max_order=1)).fit(X, X[:, 0])
    assert_frame_equal(shapley_effects(FrozenEstimator(pipeline), X), shapley_effects(pipeline, X))


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("backend", ["threading", "multiprocessing", "loky"])
def test_any_backend_gives_the_same_results(backend):
    def results(n_jobs):
        model = HOFDRegressor(max_order=1, n_jobs=n_jobs).fit(X, X[:, 0] + LABELS)
        return (
            model.predict_components(np.tile(X, (1000, 1))),
            shapley_effects(model, X, n_jobs=n_jobs),
            bootstrap_indices(model, X, X[:, 0], n_resamples=2, n_jobs=n_jobs, random_state=0),
        )

    expected = results(None)
    with joblib.parallel_config(backend=backend):
        for found, table in zip(results(2), expected, strict=True):
            assert_frame_equal(found, table)
