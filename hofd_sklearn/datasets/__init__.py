"""Input laws, models whose exact decomposition is known, and a real table."""

from ._analytic import AnalyticModel
from ._concrete import load_concrete
from ._copulas import Copula, FrankCopula, MorgensternCopula
from ._law import IndependentBlocks, InputLaw
from ._mixture import GaussianMixtureLaw
from ._paper_models import bilinear_model, ishigami_model, linear_model

__all__ = [
    "AnalyticModel",
    "Copula",
    "FrankCopula",
    "GaussianMixtureLaw",
    "IndependentBlocks",
    "InputLaw",
    "MorgensternCopula",
    "bilinear_model",
    "ishigami_model",
    "linear_model",
    "load_concrete",
]
