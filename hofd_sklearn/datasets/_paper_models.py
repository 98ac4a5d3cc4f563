"""The three test models of Chastaing, Gamboa and Prieur (2012), section 5."""

from __future__ import annotations

from functools import partial

import numpy as np

from .._core.spec import Array
from ._analytic import AnalyticModel
from ._law import IndependentBlocks
from ._mixture import GaussianMixtureLaw


def bilinear_model(covariance: float = 0.4) -> AnalyticModel:
    """Return the paper's first model, ``y = x0 + x1 + x0 x1``.

    Parameters
    ----------
    covariance : float, default=0.4
        The paper's ``rho_12``, between -0.5 and 0.5: the inputs' covariance in the dependent
        part of the mixture, where their variances are 0.5.

    Returns
    -------
    model : AnalyticModel
        Its exact indices differ from the paper's "analytical" ones, which take ``x0 x1`` for
        the interaction although it is not orthogonal to the main effects.

    Examples
    --------
    >>> from hofd_sklearn.datasets import bilinear_model
    >>> X, y = bilinear_model().sample(1000, random_state=0)
    >>> bilinear_model().exact_indices().loc["x0", ["S", "S_var"]].round(3).tolist()
    [0.423, 0.277]
    """
    if not abs(covariance) < 0.5:
        raise ValueError(
            f"covariance must be between -0.5 and 0.5; got {covariance!r}. "
            "For a correlation r, pass r / 2."
        )
    law = GaussianMixtureLaw([[0.5, covariance], [covariance, 0.5]])
    return AnalyticModel(law, {(0,): np.positive, (1,): np.positive, (0, 1): np.multiply})


def linear_model() -> AnalyticModel:
    """Return the paper's second model, ``y = 5 x0 + 4 x1 + 3 x2 + 2 x3``.

    Returns
    -------
    model : AnalyticModel
        Its dependent pairs ``(x0, x2)`` and ``(x1, x3)`` are independent of each other.

    Examples
    --------
    >>> from hofd_sklearn.datasets import linear_model
    >>> linear_model().exact_indices()["S"].round(2).tolist()
    [0.41, 0.3, 0.21, 0.08, 0.0]
    """
    law = IndependentBlocks(
        {
            (0, 2): GaussianMixtureLaw([[0.5, 0.4], [0.4, 0.5]]),
            (1, 3): GaussianMixtureLaw([[0.7, 0.37], [0.37, 0.3]]),
        }
    )
    slopes = [5.0, 4.0, 3.0, 2.0]
    return AnalyticModel(law, {(j,): partial(np.multiply, c) for j, c in enumerate(slopes)})


def ishigami_model(a: float = 7.0, b: float = 0.1) -> AnalyticModel:
    """Return the paper's third model, ``y = sin(x0) + a sin(x1)**2 + b x2**3 sin(x0)``.

    The usual Ishigami function has the fourth power of ``x2``, and uniform inputs.

    Parameters
    ----------
    a : float, default=7.0
        The size of the effect of ``x1``.
    b : float, default=0.1
        The size of the interaction.

    Returns
    -------
    model : AnalyticModel
        ``x0`` and ``x1`` are correlated. ``x2`` shares only the mixture's label with them.

    Examples
    --------
    >>> from hofd_sklearn.datasets import ishigami_model
    >>> ishigami_model(a=3).exact_indices().loc[["x0", "x1"], "S"].round(2).tolist()
    [0.15, 0.83]
    """
    law = GaussianMixtureLaw([[0.15, 0.3, 0.0], [0.3, 0.85, 0.0], [0.0, 0.0, 0.75]])
    return AnalyticModel(
        law, {(0,): np.sin, (1,): partial(_squared_sine, a), (0, 2): partial(_sine_by_cube, b)}
    )


# Named functions, unlike lambdas, let the model be pickled.
def _squared_sine(size: float, x1: Array) -> Array:
    return size * np.sin(x1) ** 2


def _sine_by_cube(size: float, x0: Array, x2: Array) -> Array:
    return size * np.sin(x0) * x2**3
