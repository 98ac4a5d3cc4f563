"""The correlation that some residuals call for, by least squares on the products of their pairs.

A likelihood would follow the changes from one row to the next. This follows the slow swings, which
are what a drifting input can imitate, and so it bears noise that is smooth or has several ranges.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..data.sample import SampleData
from ..model.levels import Levels
from ..spec import Array
from .cells import Cells
from .correlation import Correlation, Field
from .kernel import Kernel
from .places import series_of

#: The standard errors by which the rows of some cells must agree, and then the best correlation.
_WORTH_A_LOOK, _PLAIN = 3.0, 4.5
#: The ranges tried, as multiples of the width of those cells.
_LENGTHS = 2.0 ** np.append(np.arange(-8, -3), np.arange(-3, 2.5, 0.5))
#: Two ranges can be told apart if one is this many times the other.
_APART = 4.0
#: Where the range falls short, or the noise is smooth, a share beyond 1 makes up for it.
_MOST_SHARE = 1.5


class _Fit(NamedTuple):
    """A field by itself, with its variance in the standard errors of independent rows."""

    significance: float
    share: float
    length: float
    reach: float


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
    cells = list(Cells(sample.coordinates, series).levels(values))
    agreement, width = max(((own.significance.max(), own.width) for own in cells), default=(0, 0))
    if not agreement > _WORTH_A_LOOK:
        return None
    # The finest cells may be ties, which have no width.
    width = max(width, *(own.width for own in cells[:2]))
    fits = [
        _regressed(
            values, weight, series, Kernel.coarse(sample.coordinates, series, weight, own), own
        )
        for own in (width * _LENGTHS).tolist()
    ]
    first = max(fits, key=lambda fit: fit.significance)
    if not first.significance > _PLAIN:
        return None
    fields, left = [], _MOST_SHARE
    for fit in first, *_shorter(first, fits):
        if share := min(fit.share, left):
            fields.append(Field(float(share), fit.length, growth * fit.reach))
            left -= share
    return Correlation(tuple(fields))


def _shorter(first: _Fit, fits: Sequence[_Fit]) -> list[_Fit]:
    """Return the best field of a much shorter range for what the first leaves, if it is plain."""
    lengths, reaches = np.transpose([(fit.length, fit.reach) for fit in fits])
    found = []
    for fit in fits:
        if fit.share > 0 and _APART * fit.length <= first.length:
            # The product of two kernels is that of a range shorter than both.
            products = 1 / (1 / fit.length + 1 / first.length), fit.length / 2
            with_first, with_itself = np.interp(products, lengths, reaches)
            kept = 1 - first.share * with_first / (fit.share * with_itself + 1e-300)
            found.append(fit._replace(significance=kept * fit.significance, share=kept * fit.share))
    return [fit for fit in sorted(found)[-1:] if fit.significance > _PLAIN]


def _regressed(values: Array, weight: Array, series: Array, kernel: Kernel, length: float) -> _Fit:
    """Regress the values' products on the identity and a kernel, all centred within each series."""
    masses, pooled = kernel.pooling @ np.sqrt(weight), kernel.pooling @ values.T
    near, totals = kernel.matrix @ masses, np.bincount(series, weight)
    own_mean = np.bincount(series, weight**2) / totals
    field_mean = np.bincount(kernel.series, masses * near) / totals
    own_own = weight @ weight + own_mean @ own_mean - 2 * weight**3 @ (1 / totals[series])
    own_field = weight @ weight + own_mean @ field_mean
    own_field -= 2 * (kernel.pooling @ weight**1.5) @ (near / totals[kernel.series])
    field_field = masses @ kernel.matrix.power(2) @ masses + field_mean @ field_mean
    field_field -= 2 * masses @ (near**2 / totals[kernel.series])
    slope, reach = own_field / own_own, float((masses @ near - weight @ weight) / weight.sum())
    beyond_own, typical = field_field - slope * own_field, weight @ weight / weight.sum()
    if beyond_own < typical**2:
        # Not one pair of rows is within reach.
        return _Fit(0.0, 0.0, length, reach)
    variance = np.sum(values**2 @ weight) / own_own
    shared = (np.sum(pooled * (kernel.matrix @ pooled)) - variance * own_field) / beyond_own
    share = shared / (variance + (1 - slope) * max(shared, 0.0))
    return _Fit(
        float(shared / variance * np.sqrt(beyond_own / 2) / typical), float(share), length, reach
    )
