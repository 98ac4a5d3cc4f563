"""A component as a table holds what its function gives."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from hofd_sklearn import HOFDRegressor
from tests.estimators.pickles.make_pickles import training_data
from tests.estimators.support import mixed_problem


def test_a_pair_in_either_order():
    X, y = mixed_problem()
    model = HOFDRegressor().fit(X, y)
    for key in ["size", "colour"], ["colour", "size"]:
        table = model.components_[key].to_frame()
        assert list(table) == [*key, "effect", "se"]
        assert set(table.colour) == set(X.colour)
        assert table["size"].isna().sum() == 3
        values, errors = model.predict_components(table[["size", "colour"]].assign(flag=True), True)
        assert_allclose(table.effect, values["size:colour"], atol=1e-12)
        assert_allclose(table.se, errors["size:colour"], rtol=1e-6)


def test_units_outputs_and_clashing_names():
    X, Y = training_data("several_outputs")
    model = HOFDRegressor(max_order=1).fit(X.rename(columns={"wait": "se"}), Y)
    table = model.components_["se"].to_frame()
    assert list(table) == ["output", "`se`", "effect", "se"]
    rise = table[table.output == "rise"]
    assert rise["`se`"].max() > pd.Timedelta(hours=23)
    assert_allclose(rise.effect, model.components_["se"](rise["`se`"])[:, 1], atol=1e-6)
    assert np.isfinite(table.se).all()
