"""The correlation that some residuals call for, by least squares on the products of their pairs.

A likelihood would follow the changes from one row to the next. This follows the slow swings, which
are what a drifting input can imitate, and so it bears noise that is smooth or has several ranges.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..data.sample import SampleData
from ..model.levels import Levels
from ..spec import Array
from .cells import Cells
from .correlation import Among, Correlation
from .places import series_of

#: The standard errors by which the rows of some cells must agree, and then the best correlation.
_WORTH_A_LOOK, _PLAIN = 3.0, 4.5
#: The ranges tried, as multiples of the width of those cells.
_LENGTHS = 2.0 ** np.arange(-4, 1.5, 0.5)


def estimate_correlation(
    values: Array, sample: SampleData, levels: Sequence[Levels], growth: float
) -> Correlation | None:
    """Return the one correlation of some outputs' standardised residuals, if there is any.

    The values have the roots of the rows' weights. The table has ``growth`` times as many rows.
    """
    assert sample.coordinates is not None
    series, weight = series_of(sample, levels), sample.weight
    sums = np.array([np.bincount(series, own) for own in values * np.sqrt(weight)])
    values = values - np.sqrt(weight) * (sums / np.bincount(series, weight))[:, series]
    cells = Cells(sample.coordinates, series).levels(values)
    agreement, width = max(((own.significance.max(), own.width) for own in cells), default=(0, 0))
    if not agreement > _WORTH_A_LOOK:
        return None
    fits = []
    for length in (width * _LENGTHS).tolist():
        among = Among.of(sample.coordinates, series, weight, length)
        significance, share, reach = _regressed(values, weight, series, among)
        fits.append((significance, Correlation(share, length, growth * reach)))
    significance, best = max(fits, key=lambda fit: fit[0])
    return best if significance > _PLAIN else None


def _regressed(
    values: Array, weight: Array, series: Array, among: Among
) -> tuple[float, float, float]:
    """Return the field's variance in standard errors, its share, and the weight that it reaches.

    The values are centred within each series, and so are the identity and the kernel on which
    their products are regressed.
    """
    masses, pooled = among.pooling @ np.sqrt(weight), among.pooling @ values.T
    near, totals = among.kernel @ masses, np.bincount(series, weight)
    own_mean = np.bincount(series, weight**2) / totals
    field_mean = np.bincount(among.series, masses * near) / totals
    own_own = weight @ weight - own_mean @ own_mean
    own_field = weight @ weight - own_mean @ field_mean
    field_field = masses @ among.kernel.power(2) @ masses + field_mean @ field_mean
    field_field -= 2 * masses @ (near**2 / totals[among.series])
    slope = own_field / own_own
    beyond_own = field_field - slope * own_field
    if beyond_own < 1:
        # Not one pair of rows is within reach.
        return 0.0, 0.0, 0.0
    variance = np.sum(values**2 @ weight) / own_own
    shared = (np.sum(pooled * (among.kernel @ pooled)) - variance * own_field) / beyond_own
    share = min(shared / max(variance + (1 - slope) * shared, 1e-300), 1.0)
    reach = (masses @ near - weight @ weight) / weight.sum()
    return float(shared / variance * np.sqrt(beyond_own / 2)), float(share), float(reach)
