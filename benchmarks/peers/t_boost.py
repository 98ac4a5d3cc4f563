"""t-boost: boosted oblivious trees whose sum is a set of tables, of up to three inputs each."""

from __future__ import annotations

from importlib.util import find_spec

from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer

NEEDS = "`pip install t-boost pyarrow`"


def is_installed() -> bool:
    """Say whether the library is there, and pyarrow, through which text reaches it."""
    return all(find_spec(name) is not None for name in ("t_boost", "pyarrow"))


def table_model(loss: str) -> Pipeline:
    """Return the default regressor. It finds the categories only in a polars table."""
    import polars as pl
    from t_boost import TBoostRegressor

    return make_pipeline(FunctionTransformer(pl.from_pandas), TBoostRegressor(objective=loss))
