"""Local polynomial regression, on a grid or at every row, and the paper's procedures on it."""

from .estimate import fit_conditional_means, leave_one_out
from .exact_backfit import backfit_exactly
from .means import ConditionalMean
from .procedures import Procedures

__all__ = [
    "ConditionalMean",
    "Procedures",
    "backfit_exactly",
    "fit_conditional_means",
    "leave_one_out",
]
