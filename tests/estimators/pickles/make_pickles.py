"""Save a fitted estimator of each class in the current format, with what it predicts.

Run ``python -m tests.estimators.pickles.make_pickles`` once for each new format. The
files of a released format are never made again: they stand for users' saved models.
"""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd

from hofd_sklearn import HOFDClassifier, HOFDRegressor, LocalPolynomialSmoother
from hofd_sklearn._outputs.state import FORMAT
from tests.estimators.support import mixed_problem

FOLDER = Path(__file__).parent


def new_rows():
    """Rows with every kind of column, and missing, unseen and out-of-range values."""
    return pd.DataFrame(
        {
            "size": [-1.5, 0.25, np.nan, 9.0],
            "colour": ["blue", "green", "red", "purple"],
            "flag": [True, False, True, False],
            "day": pd.to_datetime(["2024-02-01", "2024-07-15", None, "2030-01-01"], utc=True),
            "wait": pd.to_timedelta([1, 20, 7, 3], unit="h"),
            "price": ["1,5", "0,25", "n/a", "1,234"],
        }
    )


def training_data(name="regressor"):
    X, y = mixed_problem(300)
    days, hours, prices = np.random.default_rng(1).uniform(0, [[300], [24], [2]], (3, 300))
    X["day"] = pd.Timestamp("2024-01-01", tz="Europe/Paris") + pd.to_timedelta(days, unit="D")
    X["wait"] = pd.to_timedelta(hours, unit="h")
    X["price"] = [f"{price:.2f}".replace(".", ",") for price in prices]
    y = y + np.sin(days / 50) + hours / 12 + prices
    noise = np.exp(2 * prices - 3) * np.random.default_rng(3).normal(size=300)
    targets = {
        "calendar_and_spread": y + 3 * (X.day.dt.day_of_week > 4) + noise,
        "several_outputs": pd.DataFrame({"level": y, "rise": y - hours / 12}),
        "counts": np.random.default_rng(2).poisson(np.exp(y / 3)),
        "classifier": np.array(["low", "mid", "high"])[np.digitize(y, [1.5, 3])],
    }
    return X, targets.get(name, y)


def estimators():
    terms = [*new_rows().columns, ("size", "colour")]
    return {
        "regressor": HOFDRegressor(),
        "calendar_and_spread": HOFDRegressor(monotonic_cst={"wait": 1}),
        "several_outputs": HOFDRegressor(),
        "counts": HOFDRegressor(loss="poisson"),
        "classifier": HOFDClassifier(),
        "smoother": LocalPolynomialSmoother(terms=terms),
        # It keeps its rows and fits anew, so it pins more code than a table does.
        "exact_smoother": LocalPolynomialSmoother(terms=terms, algorithm="exact"),
    }


def results(model):
    """Return what a saved model must go on giving."""
    if isinstance(model, LocalPolynomialSmoother):
        return {"output": model.transform(new_rows()).tolist()}
    values = getattr(model, "predict_proba", model.predict)(new_rows())
    found = {"output": values.reshape(4, -1).tolist(), "S": model.sensitivity_indices_.S.to_dict()}
    if model._model.index_errors is not None:
        found["S_se"] = model.index_intervals().S_se.to_dict()
        found["errors"] = model.predict_components(new_rows(), True)[1].sum(axis=1).tolist()
    if model._model.spread is not None:
        found["quantiles"] = model.predict_quantiles(new_rows(), [0.9]).ravel().tolist()
    return found


if __name__ == "__main__":
    for name, estimator in estimators().items():
        path = FOLDER / f"{name}_format{FORMAT}.pkl"
        if path.exists():
            continue
        estimator.fit(*training_data(name))
        path.write_bytes(pickle.dumps(estimator, protocol=4))
        if hasattr(estimator, "to_json"):
            path.with_suffix(".txt").write_text(estimator.to_json() + "\n")
        path.with_suffix(".json").write_text(json.dumps(results(estimator), indent=1) + "\n")
