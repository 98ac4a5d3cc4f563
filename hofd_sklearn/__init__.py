"""Hierarchically orthogonal functional decomposition for scikit-learn."""

from ._regressor import HOFDRegressor
from ._smoother import LocalPolynomialSmoother

__all__ = ["HOFDRegressor", "LocalPolynomialSmoother"]
