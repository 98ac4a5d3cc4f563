"""Series whose inputs and noise both drift."""

import numpy as np
from scipy.signal import lfilter


def persistent(rng, shape, rho=0.95):
    """Return stationary autoregressions of variance 1, along the first axis."""
    shocks = rng.standard_normal(shape)
    shocks[1:] *= np.sqrt(1 - rho**2)
    return lfilter([1], [1, -rho], shocks, axis=0)


def drifting(seed=0, n=1500, rho=0.95):
    """Return three inputs and y, on which only the first acts, with half the variance."""
    series = persistent(np.random.default_rng(seed), (n, 4), rho)
    return series[:, :3], series[:, 0] + series[:, 3]


def idle_share(model):
    return model.sensitivity_indices_["S_var"].drop(["x0", "residual"]).sum()
