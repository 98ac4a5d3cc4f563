"""Local polynomial regression, on a grid or at every row."""

from .estimate import fit_conditional_means, leave_one_out
from .means import ConditionalMean
from .procedure import backfit_exactly

__all__ = ["ConditionalMean", "backfit_exactly", "fit_conditional_means", "leave_one_out"]
