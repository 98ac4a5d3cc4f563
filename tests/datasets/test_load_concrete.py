import numpy as np
import pytest
from numpy.testing import assert_array_equal

from hofd_sklearn.datasets import load_concrete


def test_content_and_credit():
    concrete = load_concrete()
    assert concrete.data.shape == (1030, 8)
    assert isinstance(concrete.data, np.ndarray)
    assert concrete.frame is None
    assert_array_equal(concrete.data[0], [540, 0, 0, 162, 2.5, 1040, 676, 28])
    assert concrete.target.mean() == pytest.approx(35.818, abs=1e-3)
    assert "Yeh" in concrete.DESCR
    assert "CC BY 4.0" in concrete.DESCR


def test_frame_matches_arrays():
    concrete = load_concrete(as_frame=True)
    assert list(concrete.frame) == [*concrete.feature_names, "compressive_strength"]
    assert list(concrete.data) == concrete.feature_names
    assert_array_equal(concrete.frame, np.column_stack(load_concrete(return_X_y=True)))


def test_arrays_are_the_callers_own():
    X, y = load_concrete(return_X_y=True)
    X[:], y[:] = 0, 0
    assert load_concrete().target.min() > 0
