"""The Gaussian prior that a local polynomial smoother stands for.

Along an evenly filled axis, the smoother is a convolution with its equivalent kernel. Its
eigenfunctions are then cosines, and its eigenvalues l are that kernel's Fourier transform. It is
the posterior mean under the variances l / (1 - l) (Hastie and Tibshirani 2000, Bayesian
backfitting). So the degree sets how fast the variances fall, and the bandwidth where they end.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from ..kernels import KERNELS
from ..spec import Array

#: Modes that the smoother damps below this have no variance.
_LEAST_EIGENVALUE = 0.15
#: The modes of a random walk beyond these hold 1% of its variance.
_WALK_MODES = 60


def modes(t: Array, count: int) -> Array:
    """Return three powers and then ``count`` cosines of an increasing coordinate."""
    angle = np.pi * (t - t[0]) / (t[-1] - t[0])
    powers = [t, (t**2 - 1) / 2**0.5, (t**3 - 3 * t) / 6**0.5]
    return np.concatenate([powers, 2**0.5 * np.cos(np.arange(1, count + 1)[:, None] * angle)])


def mode_variances(kernel: str, bandwidth: float, degree: int, span: float, count: int) -> Array:
    """Return the variances of `modes` on a coordinate of this span, the first cosine's being 1.

    The smoother leaves polynomials of its degree alone. Each power has the variance of the
    cosine that it resembles, so that a term with no effect can vanish.
    """
    order, k = 2 + 2 * (degree // 2), np.arange(1.0, max(count, 3) + 1)
    frequency, taper = _taper(kernel, order)
    tapered = np.interp(k[:count] * (np.pi * bandwidth / span), frequency, taper, right=0.0)
    return np.concatenate([(k[:3] <= degree) / k[:3] ** order, tapered / k[:count] ** order])


def walk(n_levels: int) -> Array:
    """Return the slowest modes of a random walk over some levels, each at its own size."""
    angle = np.pi * np.arange(1, min(n_levels, _WALK_MODES))[:, None] / n_levels
    return np.asarray(np.cos(angle * (np.arange(n_levels) + 0.5)) / np.sin(angle / 2))


def harmonic_numbers(count: int) -> Array:
    """Return 1, 1, 2, 2, ...: the cycles of at least ``count`` cosines and sines."""
    return np.arange(1, (count + 1) // 2 + 1).repeat(2)


def harmonics(t: Array, count: int) -> Array:
    """Return those cosines and sines of a coordinate whose two ends are the same point."""
    turn = (t - t[0]) / (t[-1] - t[0]) % 1
    waves = np.exp(2j * np.pi * harmonic_numbers(count)[::2, None] * turn)
    return np.asarray(2**0.5 * np.stack([waves.real, waves.imag], axis=1).reshape(-1, len(t)))


def harmonic_variances(
    kernel: str, bandwidth: float, degree: int, span: float, count: int
) -> Array:
    """Return the variances of `harmonics`. Harmonic k is as fast as cosine 2 k.

    The first few also stand for the polynomials that the smoother leaves alone.
    """
    order, k = 2 + 2 * (degree // 2), harmonic_numbers(count)
    tapered = np.interp(k * (2 * np.pi * bandwidth / span), *_taper(kernel, order), right=0.0)
    return np.asarray(np.maximum(tapered, k <= degree) / k**order)


def ladder(span: float, count: int) -> list[float]:
    """Return the power of two that leaves ``count`` cosines nearly whole, and the next."""
    narrowest = np.round(np.log2(1.2 * span / (np.pi * count)))
    return [float(2.0**narrowest), float(2.0 ** (narrowest + 1))]


def eigenvalues(kernel: str, degree: int, frequency: Array) -> Array:
    """Return the factors by which the smoother of bandwidth 1 scales waves."""
    offset = np.linspace(0, 8, 801)
    weight = KERNELS[kernel](offset) * np.where(offset > 0, 2, 1)
    if degree > 1:
        weight = weight * (weight @ offset**4 - (weight @ offset**2) * offset**2)
    return np.asarray(np.cos(frequency[:, None] * offset) @ weight / weight.sum())


@cache
def _taper(kernel: str, order: int) -> tuple[Array, Array]:
    """Tabulate l / (1 - l) over the power of the frequency that it follows near 0."""
    frequency = np.linspace(0.05, 6, 120)
    damping = eigenvalues(kernel, order - 1, frequency)
    end = np.argmax(damping < _LEAST_EIGENVALUE)
    taper = (frequency**order * damping / (1 - damping))[:end]
    return frequency[:end], taper / taper[0]
