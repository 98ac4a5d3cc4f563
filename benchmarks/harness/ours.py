"""The default estimators, behind the same adapter as the peers."""

from __future__ import annotations

from hofd_sklearn import HOFDClassifier, HOFDRegressor
from hofd_sklearn._core.spec import Array

from .scoring import Estimate
from .timing import timed


def table_model(loss: str) -> HOFDClassifier | HOFDRegressor:
    """Return the default estimator for a loss."""
    return HOFDClassifier() if loss == "log_loss" else HOFDRegressor(loss=loss)


def decompose(X: Array, y: Array, categorical: tuple[int, ...], X_fresh: Array) -> Estimate:
    """Fit with the defaults, told only which inputs are categories."""
    model = HOFDRegressor(categorical_features=list(categorical) or "auto")
    _, seconds = timed(lambda: model.fit(X, y))
    indices = model.sensitivity_indices_["S"].drop("residual")
    components = model.predict_components(X_fresh).to_numpy().T
    return Estimate(
        dict(zip(model.terms_, indices, strict=True)),
        dict(zip(model.terms_, components, strict=True)),
        seconds,
    )
