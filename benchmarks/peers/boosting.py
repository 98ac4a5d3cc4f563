"""scikit-learn's histogram boosting. It predicts, and does not decompose."""

from __future__ import annotations

import pandas as pd
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer

NEEDS = "scikit-learn"


def is_installed() -> bool:
    """Return True: the package itself depends on it."""
    return True


def regressor() -> HistGradientBoostingRegressor:
    """Return the default model, with its early-stopping split seeded."""
    return HistGradientBoostingRegressor(random_state=0)


def table_regressor() -> Pipeline:
    """Return the default model for a raw table, whose text it takes only as categories."""
    return make_pipeline(FunctionTransformer(_text_as_categories), regressor())


def _text_as_categories(X: pd.DataFrame) -> pd.DataFrame:
    return X.astype(dict.fromkeys(X.select_dtypes(exclude=["number", "bool"]), "category"))
