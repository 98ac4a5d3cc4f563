"""The benchmarks' exact answers are exact, and their errors mean what they say."""

import numpy as np
import pytest

from benchmarks.harness.scoring import Estimate, sample_indices, score
from benchmarks.problems.simulated import PAPER_EXAMPLE, PROBLEMS


@pytest.mark.parametrize("name", PROBLEMS)
def test_exact_components_are_hierarchically_orthogonal(name):
    model = PROBLEMS[name].model
    X, _ = model.sample(100_000, 0)
    for term, values in model.exact_components(X).items():
        probes = [np.ones(len(X))]
        if len(term) == 2:
            probes += [probe(X[:, j]) for j in term for probe in (np.tanh, np.cos, np.sign)]
        for probe in probes:
            product = values * probe
            assert abs(product.mean()) <= 4.5 * product.std() / np.sqrt(len(X))


def test_exact_components_score_the_floor():
    def oracle(X, y, categorical, X_fresh):
        components = PAPER_EXAMPLE.model.exact_components
        return Estimate(sample_indices(components(X), y), components(X_fresh), 0.0)

    errors = score(oracle, PAPER_EXAMPLE, seed=0)
    assert errors["index"] == errors["floor"] > 0
    assert errors["component"] == 0


def test_terms_left_out_count_in_full():
    errors = score(lambda *data: Estimate({}, {}, 0.0), PAPER_EXAMPLE, seed=0)
    exact = PAPER_EXAMPLE.model.exact_indices()
    assert errors["index"] == pytest.approx(np.linalg.norm(exact["S"]))
    assert errors["component"] == pytest.approx(exact["S_var"].sum(), abs=0.02)
