"""scikit-learn's histogram boosting. It predicts, and does not decompose."""

from __future__ import annotations

import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer

NEEDS = "scikit-learn"


def is_installed() -> bool:
    """Return True: the package itself depends on it."""
    return True


def model(loss: str, **params: object) -> BaseEstimator:
    """Return the default model for a loss, with its early-stopping split seeded."""
    if loss == "log_loss":
        return HistGradientBoostingClassifier(random_state=0, **params)
    return HistGradientBoostingRegressor(loss=loss, random_state=0, **params)


def table_model(loss: str) -> Pipeline:
    """Return the model for a raw table, whose text it takes only as categories."""
    # By default it stops early only on large tables, and overfits classes and counts on others.
    stopping = "auto" if loss == "squared_error" else True
    return make_pipeline(
        FunctionTransformer(_text_as_categories), model(loss, early_stopping=stopping)
    )


def _text_as_categories(X: pd.DataFrame) -> pd.DataFrame:
    return X.astype(dict.fromkeys(X.select_dtypes(exclude=["number", "bool"]), "category"))
