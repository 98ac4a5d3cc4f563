"""No step raises the penalised deviance, and a fit that stops short says why."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit
from sklearn.exceptions import ConvergenceWarning

from hofd_sklearn import HOFDClassifier, HOFDRegressor
from hofd_sklearn._core import fit
from hofd_sklearn._core.data import sampling
from hofd_sklearn._core.search import admission
from hofd_sklearn._core.solver import descent
from hofd_sklearn._core.solver.solve import solved
from hofd_sklearn._core.spec import Sample
from tests.core.support import started

pytestmark = pytest.mark.filterwarnings("error")


def objective(model, data):
    """Sum the deviance row by row, and add the penalty of Gaussian priors."""

    def deviance(batch):
        return model.likelihood.working(batch, model.fit.eta(batch)).deviance.sum()

    (predictor,) = model.predictors
    scores = [
        np.linalg.lstsq(predictor.priors[block].root, predictor.coefficients[block])[0]
        for block in model.blocks
    ]
    return data.sum(deviance, model.blocks) + sum(own @ own for own in scores)


@pytest.mark.parametrize("sample_rows", [400, 2000], ids=["sampled", "whole"])
@pytest.mark.parametrize("loss", ["log_loss", "poisson", "gamma"])
def test_steps_from_a_bad_start_only_descend(monkeypatch, loss, sample_rows):
    monkeypatch.setattr(sampling, "SAMPLE_ROWS", sample_rows)
    rng = np.random.default_rng(51)
    a, b = rng.normal(size=(2, 1500))
    eta = 1.5 * a + np.sin(2 * b) - 1
    y = {
        "log_loss": (rng.random(1500) < expit(eta)).astype(np.intp),
        "poisson": 1.0 * rng.poisson(np.exp(eta)),
        "gamma": rng.exponential(np.exp(eta)),
    }[loss]
    view = started(Sample([a, b], [0, 0], y), loss, 2 * (loss == "log_loss"))
    data, (best,) = view.problem.table, view.model.predictors
    reversed_fit = replace(best, coefficients={k: -own for k, own in best.coefficients.items()})
    model = replace(view.model, predictors=(reversed_fit,), expansion=None)
    values, lengths = [objective(model, data)], []
    for _ in range(15):
        start = data.expand(model)
        # From so bad a start, a step that is turned down can overflow single precision.
        with np.errstate(over="ignore", invalid="ignore"):
            model, length, *_ = descent.descend(start, solved(start, data, set()), data)
        values.append(objective(model, data))
        lengths.append(length)
    assert min(lengths) < 1 == lengths[-1]
    assert np.diff(values).max() < 1e-5 * abs(values[-1])
    assert values[-1] < objective(view.model, data) + 1e-5 * abs(values[-1])


@pytest.fixture
def rows():
    rng = np.random.default_rng(52)
    X = rng.uniform(-1, 1, (600, 4))
    return X, 3 * X[:, 0] + 5 * X[:, 0] * X[:, 1] + X[:, 2] * X[:, 3] + rng.normal(0, 0.2, 600)


def test_too_few_sweeps(rows):
    X, y = rows
    with pytest.warns(ConvergenceWarning, match="max_iter=2"):
        HOFDClassifier(max_iter=2, tol=1e-12, max_order=1).fit(X, y > 0)


def test_a_solver_that_finds_no_step_keeps_its_last_fit(rows, monkeypatch):
    expected, backfit = HOFDRegressor().fit(*rows).predict(rows[0]), fit.backfit

    def without_steps(*given):
        monkeypatch.setattr(descent, "_ATTEMPTS", 0)
        return backfit(*given)

    monkeypatch.setattr(fit, "backfit", without_steps)
    with pytest.warns(ConvergenceWarning, match="no step improved"):
        model = HOFDRegressor().fit(*rows)
    assert_allclose(model.predict(rows[0]), expected, atol=0.1)


def test_a_search_out_of_rounds(rows, monkeypatch):
    monkeypatch.setattr(fit, "ON_SAMPLE", fit.ON_SAMPLE._replace(rounds=1))
    with pytest.warns(ConvergenceWarning, match="after its last round"):
        HOFDRegressor(noise="constant").fit(*rows)


def test_a_search_out_of_room(rows, monkeypatch):
    monkeypatch.setattr(admission, "MOST_SIZE", 0)
    with pytest.warns(ConvergenceWarning, match="largest size"):
        model = HOFDRegressor(noise="constant").fit(*rows)
    assert len(model.terms_) == 4
