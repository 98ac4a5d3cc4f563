"""Groups that are routed for a splitter never break the estimator's fit."""

import numpy as np
import pytest
from sklearn import config_context
from sklearn.ensemble import StackingClassifier, StackingRegressor, VotingRegressor
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import KFold, LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline

from hofd_sklearn import HOFDClassifier, HOFDRegressor, LocalPolynomialSmoother
from tests.estimators.support import numeric_problem

pytestmark = pytest.mark.filterwarnings("error")


class OwnFit(HOFDRegressor):
    def fit(self, X, y, sample_weight=None):
        return super().fit(X, y, sample_weight)


class OwnTransform(LocalPolynomialSmoother):
    def fit_transform(self, X, y, sample_weight=None):
        return super().fit_transform(X, y, sample_weight)


def smoothed(smoother):
    return make_pipeline(smoother, LinearRegression())


MODELS = {
    "subclass": OwnFit(),
    "smoother's subclass": smoothed(OwnTransform()),
    "more folds than groups": smoothed(LocalPolynomialSmoother(cv=5)),
    "folds without groups": smoothed(LocalPolynomialSmoother(cv=KFold(2))),
    "vote": VotingRegressor([("ours", HOFDRegressor())]),
    "stack": StackingRegressor([("ours", HOFDRegressor())], cv=2),
    "stack of a pipeline": StackingRegressor([("ours", smoothed(LocalPolynomialSmoother()))], cv=2),
    "stack of classifiers": StackingClassifier([("ours", HOFDClassifier())], cv=2),
    "stack that ends in ours": StackingRegressor(
        [("line", LinearRegression())], HOFDRegressor(), cv=2
    ),
}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("n_groups", [2, 3])
def test_grouped_cross_validation(name, n_groups):
    X, y = numeric_problem(150)
    options = {"params": {"groups": np.arange(150) % n_groups}, "error_score": "raise"}
    with config_context(enable_metadata_routing=True):
        target = y > 0 if "classifiers" in name else y
        scores = cross_val_score(MODELS[name], X, target, cv=LeaveOneGroupOut(), **options)
    assert scores.mean() > 0.3
