"""What the manual says of scikit-learn's selectors is true."""

import numpy as np
import pandas as pd
import pytest
from sklearn.feature_selection import RFE, SelectFromModel

from hofd_sklearn import HOFDRegressor

RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(200, 3)), columns=["idle", "spare", "load"])
X["site"] = RNG.integers(0, 4, 200)
Y = X.load + np.array([0, 2, -2, 1])[X.site]
TEXT = X.assign(site=np.array(list("nesw"))[X.site])


@pytest.mark.parametrize(
    ("table", "listed"),
    [(TEXT, "auto"), (X.astype({"site": "category"}), "auto"), (X, ["site"]), (X, [3])],
    ids=["text", "category", "name", "position"],
)
def test_select_from_model_sees_the_table_as_it_is(table, listed):
    selector = SelectFromModel(HOFDRegressor(categorical_features=listed), threshold=0.05)
    selected = selector.set_output(transform="pandas").fit_transform(table, Y)
    assert selector.estimator_._schema.n_levels == (0, 0, 0, 4)
    pd.testing.assert_frame_equal(selected, table[["load", "site"]])


def test_rfe_works_on_numbers_and_takes_integer_categories_for_numbers():
    table = X.astype({"site": "category"}).assign(load=X.load.where(X.index > 5))
    selector = RFE(HOFDRegressor(), n_features_to_select=2).fit(table, Y)
    assert selector.get_feature_names_out().tolist() == ["load", "site"]
    assert selector.estimator_._schema.n_levels == (0, 0)


@pytest.mark.parametrize(
    ("table", "listed", "message"),
    [(TEXT, "auto", "convert string"), (X, ["site"], "unknown input"), (X, [3], "position 3")],
    ids=["text", "name", "position"],
)
def test_rfe_loses_text_names_and_positions(table, listed, message):
    with pytest.raises(ValueError, match=message):
        RFE(HOFDRegressor(categorical_features=listed), n_features_to_select=2).fit(table, Y)
