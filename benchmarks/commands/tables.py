"""Cross-validated R2 and fit time on raw public tables, beside boosting, EBM and t-boost."""

from __future__ import annotations

import pandas as pd

from ..harness.cross_validation import CrossValidation
from ..problems.real_tables import MAIN_TABLES, OTHER_TABLES

LARGEST_SHORTFALL = 0.02


def _check(lead: pd.Series) -> tuple[str, bool]:
    check = (
        f"R2 less the better peer's: mean {lead.mean():+.4f} (at least 0), "
        f"worst {lead.min():+.4f} on {lead.idxmin()} (at least -{LARGEST_SHORTFALL})"
    )
    return check, lead.mean() >= 0 and lead.min() >= -LARGEST_SHORTFALL


FOLDS = CrossValidation(
    {"main tables": MAIN_TABLES, "other tables": OTHER_TABLES},
    score="r2",
    comparison="lead",
    compare=lambda own, peers: own - peers.max(axis=1, skipna=False),
    check=_check,
    stored="peer_tables",
    slow_peers=("t_boost",),
)
add_arguments, run = FOLDS.add_arguments, FOLDS.run
