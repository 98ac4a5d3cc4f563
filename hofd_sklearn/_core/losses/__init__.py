"""The losses. A new one is a subclass of `Loss`, and an entry here."""

from __future__ import annotations

from ..spec import Target
from .base import Loss, Working
from .classes import Logistic, Multinomial
from .log_link import Gamma, Poisson, Tweedie
from .squared_error import SquaredError

__all__ = ["Loss", "Working", "loss_class"]

_LOSSES: dict[str, type[Loss]] = {
    "squared_error": SquaredError,
    "poisson": Poisson,
    "gamma": Gamma,
    "tweedie": Tweedie,
    "log_loss": Logistic,
}


def loss_class(target: Target) -> type[Loss]:
    """Return the loss that a target names."""
    return Multinomial if target.n_classes > 2 else _LOSSES[target.loss]
