"""The parts of a date's main term: their functions, and their table of indices."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._core.calendar.clock import PARTS
from .._core.calendar.component import CalendarSum
from .._core.results import Output, PartIndex, PartIndices
from .._inputs.terms import Inputs
from .evaluate import Functions

_ABSENT = PartIndex(0.0, 0.0, 0.0)


def calendar_part(output: Output, date: int, part: str) -> Functions:
    """Return what adds up to a part. A date without a calendar is all trend."""
    function = output.components[date,]
    if isinstance(function, CalendarSum):
        return {(date,): function.part(part)}
    return {(date,): function} if part == "trend" else {}


def part_labels(inputs: Inputs, dates: Sequence[int]) -> pd.MultiIndex:
    """Return the parts under each date."""
    # Levels in order of appearance keep the codes sorted, so that pandas finds a key quickly.
    return pd.MultiIndex(
        levels=[[inputs.names[j] for j in dates], PARTS],
        codes=np.indices((len(dates), len(PARTS))).reshape(2, -1).tolist(),
        names=["input", "part"],
    )


def calendar_table(
    inputs: Inputs, dates: Sequence[int], parts: PartIndices, indices: pd.DataFrame
) -> pd.DataFrame:
    """Return the parts' indices, and their errors if the terms' ``indices`` have some."""
    rows = []
    for j in dates:
        own = {part: index for (date, part), index in parts.items() if date == j}
        whole = indices.loc[inputs.label((j,))]
        own = own or {"trend": PartIndex(whole["S"], whole["S_var"], whole.get("S_se", 0.0))}
        rows += [own.get(part, _ABSENT) for part in PARTS]
    share, variance, error = np.array(rows, dtype=float).T
    table = pd.DataFrame(
        {"order": 1, "S": share, "S_var": variance, "S_cov": share - variance, "S_se": error},
        index=part_labels(inputs, dates),
    )
    return table if "S_se" in indices else table.drop(columns="S_se")
