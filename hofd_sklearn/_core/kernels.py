"""The kernels of the local polynomial fits."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .spec import Array

#: Functions of the distance in bandwidths, with height 1 and, as densities, variance 1.
KERNELS: dict[str, Callable[[Array], Array]] = {
    # The floor keeps products clear of subnormal numbers, which are very slow.
    "gaussian": lambda d: np.exp(np.maximum(-0.5 * d * d, -200.0)),
    "epanechnikov": lambda d: np.maximum(1 - d * d / 5, 0.0),
    "tricube": lambda d: np.maximum(1 - np.abs(d * np.sqrt(35 / 243)) ** 3, 0.0) ** 3,
}
#: So wide a window that the local polynomial is a global one.
GLOBAL = 100.0
