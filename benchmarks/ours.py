"""The default HOFDRegressor, behind the same adapter as the peers."""

from __future__ import annotations

from hofd_sklearn import HOFDRegressor
from hofd_sklearn._core.spec import Array

from .scoring import Estimate
from .timing import timed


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
