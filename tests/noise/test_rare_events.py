"""The search sees rare outcomes, trials count, and an input that gives y away is named."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit, softmax

from hofd_sklearn import HOFDClassifier, HOFDRegressor
from hofd_sklearn._core.chunks import take
from hofd_sklearn._core.data.sampling import sample_rows
from hofd_sklearn._core.rows import row_keys
from hofd_sklearn._core.spec import Sample, Target
from tests.noise.support import (
    SAMPLE_ROWS,
    fit_in_memory,
    fit_on_dask,
    idle_share,
    inputs,
    link_of,
    rms,
)

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("small_sample")]


@pytest.mark.parametrize("fit", [fit_in_memory, fit_on_dask])
@pytest.mark.parametrize("counts", [False, True], ids=["classes", "counts"])
def test_a_pair_among_rare_events(fit, counts):
    rng = np.random.default_rng(41)
    X = rng.uniform(-1.5, 1.5, (40_000, 4))
    eta = -5.5 + 0.7 * X[:, 0] + 0.8 * X[:, 1] * X[:, 2]
    y = rng.poisson(np.exp(eta)) if counts else rng.random(len(X)) < expit(eta)
    model = fit(HOFDRegressor(loss="poisson") if counts else HOFDClassifier(), X, y)
    assert model.terms_[4:] == [(1, 2)]
    assert idle_share(model, "x0", "x1:x2") < 0.02
    assert rms(link_of(model, X) - eta) < 0.25
    predicted = model.predict(X) if counts else model.predict_proba(X)[:, 1]
    assert_allclose(predicted.mean(), y.mean(), rtol=0.01)


def test_a_rare_class_among_three():
    rng = np.random.default_rng(42)
    X = inputs(rng, 20_000, 3)
    logits = np.c_[0 * X[:, 0], X[:, 0], X[:, 1] - 4.5]
    model = HOFDClassifier().fit(X, (logits + rng.gumbel(size=logits.shape)).argmax(axis=1))
    assert idle_share(model, "x0", "x1") < 0.01
    assert rms(np.log(model.predict_proba(X) / softmax(logits, axis=1))[:, 2]) < 0.25


class Pieces:
    def __init__(self, sample, order, count):
        self.chunks = [take(sample, rows) for rows in np.array_split(order, count)]

    def reduce(self, summarise, combine):
        found, *others = map(summarise, self.chunks)
        for other in others:
            found = combine(found, other)
        return found


@pytest.mark.parametrize("n_chunks", [1, 4, 23])
def test_the_stratified_sample_against_sorting_the_table(n_chunks):
    rng = np.random.default_rng(43)
    x, y = rng.normal(size=9000), rng.choice(3, 9000, p=[0.93, 0.06, 0.01])
    copies = rng.integers(9000, size=15_000)
    table = Sample([x[copies]], [0], y[copies])
    found = sample_rows(Pieces(table, rng.permutation(15_000), n_chunks), Target("log_loss", 3))

    by_key = copies[np.unique(row_keys(table), return_index=True)[1]]
    of_classes = [by_key[y[by_key] == k][: SAMPLE_ROWS // 6] for k in range(3)]
    expected = np.unique(np.concatenate([by_key[:SAMPLE_ROWS], *of_classes]))
    assert_array_equal(np.sort(found.rows.columns[0]), np.sort(x[expected]))
    shares = np.bincount(found.rows.y, found.rows.weight) / found.rows.total
    assert_allclose(shares, np.bincount(table.y) / 15_000)


def test_successes_out_of_trials_are_the_trials():
    rng = np.random.default_rng(44)
    X, trials = inputs(rng, 40, 2), rng.integers(10, 30, 40)
    successes = rng.binomial(trials, expit(X[:, 0]))
    X, y, weight = np.r_[X, X], np.repeat([1, 0], 40), np.r_[successes, trials - successes]
    tables = {
        kind: HOFDClassifier(weight_type=kind).fit(X, y, sample_weight=weight).index_intervals()
        for kind in ("auto", "counts", "relative")
    }
    one_by_one = HOFDClassifier().fit(X.repeat(weight, axis=0), y.repeat(weight))
    assert_allclose(tables["auto"], tables["counts"], atol=1e-6)
    assert_allclose(tables["auto"], one_by_one.index_intervals(), atol=1e-6)
    assert_allclose(tables["auto"].S["x0"], 1 / (1 + np.pi**2 / 3), atol=0.08)
    assert tables["relative"].S_se["x0"] > tables["auto"].S_se["x0"]


def test_only_counts_have_a_scale():
    rng = np.random.default_rng(45)
    X, weight = inputs(rng, 150, 2), rng.integers(1, 4, 150)
    y = rng.normal(X[:, 0])

    def error(kind, factor):
        model = HOFDRegressor(weight_type=kind, noise="constant", max_order=1, bandwidth=2.0)
        return model.fit(X, y, sample_weight=factor * weight).index_intervals().S_se["x0"]

    assert_allclose(error("relative", 4), error("relative", 0.01), rtol=1e-4)
    assert_allclose(error("counts", 4), error("counts", 1) / 2, rtol=0.15)


@pytest.mark.parametrize("n", [300, 3000])
def test_an_input_that_separates_the_classes(n):
    X = pd.DataFrame(inputs(np.random.default_rng(46), n, 3), columns=["age", "refund", "size"])
    with pytest.warns(UserWarning, match="give y away on some rows: 'refund'\\."):
        model = HOFDClassifier().fit(X, X.refund > 0.5)
    assert np.abs(model.decision_function(X)).max() < 1000
    assert model.score(X, X.refund > 0.5) > 0.98


def test_a_level_with_only_zeros():
    rng = np.random.default_rng(47)
    X = pd.DataFrame({"load": rng.normal(size=400), "line": rng.choice(list("abcd"), 400)})
    y = rng.poisson(np.exp(1 + 0.4 * X.load)) * (X.line != "c")
    with pytest.warns(UserWarning, match="give y away on some rows: 'line'\\."):
        predicted = HOFDRegressor(loss="poisson").fit(X, y).predict(X)
    assert 0 < predicted[X.line == "c"].min() < predicted[X.line == "c"].max() < 0.2


def test_a_strong_input_with_overlap_gives_nothing_away():
    rng = np.random.default_rng(48)
    X = inputs(rng, 500, 2)
    model = HOFDClassifier().fit(X, 6 * X[:, 0] + rng.logistic(size=500) > 0)
    assert model.sensitivity_indices_.S["x0"] > 0.8
