"""Classical Sobol indices against exact values."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from hofd_sklearn import classical_sobol_indices
from hofd_sklearn._inspection import classical
from hofd_sklearn.datasets import bilinear_model


def test_the_papers_example():
    table = classical_sobol_indices(*bilinear_model().sample(50_000, random_state=0))
    assert list(table.index) == ["x0", "x1", "x0:x1"]
    np.testing.assert_allclose(table["S"], [0.6501, 0.6501, 0.4130], atol=0.02)
    np.testing.assert_allclose(table["S_closed"], [0.6501, 0.6501, 1], atol=0.02)


def test_independent_inputs_give_sobols_indices_up_to_three_way():
    a, b, c = np.random.default_rng(0).uniform(-1, 1, (3, 8000)) * np.sqrt(3)
    X = pd.DataFrame({"a": a, "b": b, "c": c})
    table = classical_sobol_indices(X, a + a * b + np.sqrt(2) * a * b * c, max_order=3)
    expected = pd.Series({"a": 0.25, "a:b": 0.25, "a:b:c": 0.5}).reindex(table.index, fill_value=0)
    np.testing.assert_allclose(table["S"], expected, atol=0.03)


def test_noise_is_not_credited_even_with_a_small_window():
    rng = np.random.default_rng(0)
    X, y = rng.random((1000, 2)), rng.normal(size=1000)
    table = classical_sobol_indices(X, y, bandwidth=0.2, degree=1)
    np.testing.assert_allclose(table[["S", "S_closed"]], 0, atol=0.03)


def test_weights_units_and_batches_do_not_matter(monkeypatch):
    X, y = map(np.asarray, bilinear_model().sample(300, random_state=0))
    counts = np.random.default_rng(0).integers(3, size=300)
    weighted = classical_sobol_indices(X, y, sample_weight=counts)
    monkeypatch.setattr(classical, "_MAX_VALUES", 1)
    repeated = classical_sobol_indices(np.repeat(X, counts, axis=0), 1e-12 * np.repeat(y, counts))
    assert_frame_equal(weighted, repeated, atol=1e-6)


def test_choice_of_terms():
    X = np.random.default_rng(0).random((200, 3))
    table = classical_sobol_indices(X, X[:, 0], interactions=[(2, 0)])
    assert list(table.index) == ["x0", "x1", "x2", "x0:x2"]
    assert len(classical_sobol_indices(X, X[:, 0], max_order=1)) == 3
    with pytest.raises(ValueError, match="'all' or a list"):
        classical_sobol_indices(X, X[:, 0], interactions="auto")
