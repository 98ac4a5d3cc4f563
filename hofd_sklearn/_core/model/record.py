"""What the search has tried."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from ..results import Trial


@dataclass(frozen=True)
class Record:
    """The gain with which each proposal was last made, and the blocks that fell short.

    ``cap`` names the limit that ended the search early, if one did.
    """

    gains: Mapping[Hashable, float] = field(default_factory=dict)
    rejected: tuple[Trial, ...] = ()
    cap: Literal["rounds", "size"] | None = None
