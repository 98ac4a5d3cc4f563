"""The local block: a term's local polynomial fit to what the trend leaves."""

from __future__ import annotations

from dataclasses import dataclass

from ..grids.binning import Binning
from ..smoothing.polynomial import LocalFit, shrink
from ..spec import Array


@dataclass(frozen=True)
class LocalBlock:
    """A local fit at the sites of a binning, shrunk, and kept orthogonal to ``basis``.

    It smooths the sites' current values plus the binned residual, not the binned response.
    At the fixed point that cancels the blur of binning and of interpolating.
    """

    binning: Binning
    weight: Array
    mass: Array
    basis: Array
    fit: LocalFit
    shrinkage: float

    @property
    def importance(self) -> Array:
        """Each site's share of the weight."""
        return self.mass / self.mass.sum()

    def refit(self, coefficients: Array, residual: Array) -> Array:
        """Return the values that smooth the current ones plus the residual."""
        return self.smooth(self.response(coefficients, residual))

    def response(self, coefficients: Array, residual: Array) -> Array:
        """Return the weighted sum at each site of what the local fit is to smooth."""
        sums = self.mass * coefficients + self.binning.spread(self.weight * residual)
        return sums - self.mass * (self.basis @ sums @ self.basis)

    def smooth(self, sums: Array) -> Array:
        """Return the shrunk fits of a response, less their part in the trend."""
        values = shrink(self.fit, sums, self.shrinkage)
        return values - self.basis @ (self.mass * values) @ self.basis

    def read(self, coefficients: Array) -> Array:
        """Return the fit at the rows."""
        return self.binning.read(coefficients)
