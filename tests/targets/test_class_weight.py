"""Weights of classes act as the same weights on their rows."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from hofd_sklearn import HOFDClassifier, bootstrap_indices


def rare(n=600):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(n, 2)), columns=["a", "b"])
    return X, np.where(1.5 * X.a + rng.logistic(size=n) > 2, "fraud", "fine"), rng.uniform(1, 3, n)


@pytest.mark.parametrize(
    "class_weight", ["balanced", {"fraud": 4}, {"fine": 1, "fraud": 4, "odd": 9}], ids=str
)
@pytest.mark.parametrize("lazy", [False, True])
def test_as_weights_of_rows(class_weight, lazy):
    X, y, weight = rare()
    is_fraud = y == "fraud"
    factor = weight[~is_fraud].sum() / weight[is_fraud].sum() if class_weight == "balanced" else 4
    expected = HOFDClassifier().fit(X, y, weight * np.where(is_fraud, factor, 1))
    given = pytest.importorskip("dask.dataframe").from_pandas(X, 2) if lazy else X
    model = HOFDClassifier(class_weight=class_weight).fit(given, y, weight)
    assert_allclose(model.predict_proba(X), expected.predict_proba(X), atol=2e-3)


def test_the_bootstrap_weighs_the_classes_too():
    X, y, _ = rare()
    options = {"n_resamples": 3, "random_state": 0}
    found = bootstrap_indices(HOFDClassifier(class_weight={"fraud": 9}), X, y, **options)
    weight = np.where(y == "fraud", 9, 1)
    assert_allclose(
        found, bootstrap_indices(HOFDClassifier(), X, y, sample_weight=weight, **options)
    )


@pytest.mark.parametrize(
    ("class_weight", "message"),
    [("auto", "must be None"), ({"fraud": 0}, "positive number"), ({"Fraud": 2}, "names 'Fraud'")],
)
def test_refusals(class_weight, message):
    with pytest.raises(ValueError, match=message):
        HOFDClassifier(class_weight=class_weight).fit(*rare())


def test_labels_of_another_kind_are_not_scored():
    X, y, _ = rare()
    with pytest.raises(ValueError, match="Pass the labels as in fit"):
        HOFDClassifier().fit(X, y).score(X, y == "fraud")
