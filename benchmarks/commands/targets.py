"""Cross-validated log loss on classes and Poisson deviance on counts, beside boosting and EBM."""

from __future__ import annotations

import pandas as pd

from ..harness.cross_validation import CrossValidation
from ..problems.real_tables import MAIN_TARGETS, OTHER_TARGETS

LARGEST_RATIO = 1.10


def _check(ratio: pd.Series) -> tuple[str, bool]:
    check = (
        f"deviance over the better peer's: mean {ratio.mean():.4f} (at most 1), "
        f"worst {ratio.max():.4f} on {ratio.idxmax()} (at most {LARGEST_RATIO})"
    )
    return check, ratio.mean() <= 1 and ratio.max() <= LARGEST_RATIO


# EBM's stored figures for the main tables come from a separate run, with the same folds and
# settings (interpret-core 0.7.8). It kept four decimals and no times. `--peers ebm` refits them.
FOLDS = CrossValidation(
    {"main tables": MAIN_TARGETS, "other tables": OTHER_TARGETS},
    score="deviance",
    comparison="ratio",
    compare=lambda own, peers: own / peers.min(axis=1, skipna=False),
    check=_check,
    stored="peer_targets",
)
add_arguments, run = FOLDS.add_arguments, FOLDS.run
