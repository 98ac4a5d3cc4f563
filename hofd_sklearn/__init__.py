"""Hierarchically orthogonal functional decomposition for scikit-learn."""

from ._classifier import HOFDClassifier
from ._inspection.bootstrap import bootstrap_indices
from ._inspection.classical import classical_sobol_indices
from ._inspection.decompose import decompose
from ._inspection.shapley.effects import shapley_effects
from ._json.load import from_json
from ._plot.components import ComponentDisplay
from ._plot.dependence import DependenceDisplay
from ._plot.outputs import OutputSensitivityDisplay
from ._plot.sensitivity import SensitivityDisplay
from ._regressor import HOFDRegressor
from ._smoother import LocalPolynomialSmoother

__all__ = [
    "ComponentDisplay",
    "DependenceDisplay",
    "HOFDClassifier",
    "HOFDRegressor",
    "LocalPolynomialSmoother",
    "OutputSensitivityDisplay",
    "SensitivityDisplay",
    "bootstrap_indices",
    "classical_sobol_indices",
    "decompose",
    "from_json",
    "shapley_effects",
]
