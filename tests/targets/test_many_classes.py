"""So many classes that the terms are sought on contrasts."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss

from hofd_sklearn import HOFDClassifier
from hofd_sklearn._core.losses.classes import Multinomial
from hofd_sklearn._core.solver import many_classes

N_CLASSES = 20


def draw(features, rng):
    logits = features @ np.random.default_rng(1).normal(size=(features.shape[1], N_CLASSES))
    return np.argmax(logits + rng.gumbel(size=logits.shape), axis=1)


def test_the_contrasts_have_the_deviance_and_the_slopes_of_their_logits():
    rng = np.random.default_rng(0)
    y, eta, mixing = rng.integers(5, size=9), rng.normal(size=(2, 9)), rng.normal(size=(5, 2))
    whole = Multinomial(rng.normal(size=5), np.ones(5))
    few, each = (
        Multinomial(whole.centre, whole.scale, mixing).working(y, eta),
        whole.working(y, mixing @ eta),
    )
    assert_allclose(few.deviance.sum(axis=0), each.deviance.sum(axis=0))
    assert_allclose(few.weight * few.residual, mixing.T @ (each.weight * each.residual))


def test_linear_logits_are_predicted_as_well_as_by_their_own_model():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(4000, 3))
    y = draw(X[:, :2], rng)
    ours, linear = (
        log_loss(y[1500:], model.fit(X[:1500], y[:1500]).predict_proba(X[1500:]))
        for model in (HOFDClassifier(), LogisticRegression())
    )
    assert ours < linear + 0.02


def test_a_pair_without_main_effects_is_found():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(1500, 3))
    S = HOFDClassifier().fit(X, draw(1.5 * X[:, :1] * X[:, 1:2], rng)).sensitivity_indices_.S
    assert S["x0:x1"] > 0.2
    assert S.drop(["x0:x1", "residual"]).sum() < 0.05


@pytest.mark.parametrize("given", ["groups", "coordinates", "sample_weight"])
def test_the_rows_may_be_described(given):
    rng = np.random.default_rng(0)
    X, values = rng.normal(size=(1000, 2)), 1 + np.arange(1000) // 10
    model = HOFDClassifier(interactions=0).fit(X, draw(X[:, :1], rng), **{given: values})
    S = model.sensitivity_indices_.S
    assert S["x0"] > 0.1 > S["x1"]


def test_the_weakest_blocks_give_way_to_memory_with_a_warning(monkeypatch):
    monkeypatch.setattr(many_classes, "_MOST_PRODUCTS", 3**2 * N_CLASSES)
    rng = np.random.default_rng(0)
    X = rng.normal(size=(1000, 2))
    with pytest.warns(ConvergenceWarning, match="search"):
        S = HOFDClassifier(interactions=0).fit(X, draw(X * [4, 0.6], rng)).sensitivity_indices_.S
    assert S["x0"] > 0.3
    assert S["x1"] == 0


def test_too_many_classes_are_refused():
    y = np.arange(5005) % 501
    with pytest.raises(ValueError, match="501 classes; the limit is 500. Group"):
        HOFDClassifier().fit(np.sin(np.arange(5005))[:, None], y)
