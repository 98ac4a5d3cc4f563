"""Plain conditional means, one term at a time: no trend and no other terms."""

from .estimate import fit_conditional_means, leave_one_out
from .means import ConditionalMean

__all__ = ["ConditionalMean", "fit_conditional_means", "leave_one_out"]
