"""An ordered category uses its order as far as the rows favour it."""

import numpy as np
import pandas as pd
import pytest

from hofd_sklearn import HOFDRegressor

#: From the rank, between -1/2 and 1/2, an unrelated value for each level, and a number.
SHAPES = {
    "line": lambda rank, own, z: 3 * rank,
    "step": lambda rank, own, z: 2.0 * (rank > 0.1),
    "pair": lambda rank, own, z: z + 4 * rank * z,
    "unrelated": lambda rank, own, z: own,
}


@pytest.mark.parametrize(
    ("shape", "n_levels", "ratio"),
    [
        ("line", 35, 0.6),
        ("step", 35, 0.85),
        ("pair", 35, 0.7),
        ("unrelated", 35, 1.03),
        ("step", 300, 0.6),
        ("unrelated", 300, 1.03),
    ],
)
def test_the_order_helps_or_does_no_harm(shape, n_levels, ratio):
    rng = np.random.default_rng(0)
    n_rows = 15 * n_levels
    codes, z = rng.integers(-1, n_levels, n_rows), rng.normal(size=n_rows)
    rank = np.where(codes < 0, 0.3, codes / n_levels - 0.5)
    truth = SHAPES[shape](rank, rng.normal(size=n_levels + 1)[codes], z)
    y, errors = truth + 1.5 * rng.normal(size=n_rows), []
    for ordered in True, False:
        grade = pd.Categorical.from_codes(codes, range(n_levels), ordered=ordered)
        X = pd.DataFrame({"grade": grade, "z": z})
        errors.append(np.std(HOFDRegressor().fit(X, y).predict(X) - truth))
    assert errors[0] < ratio * errors[1]
