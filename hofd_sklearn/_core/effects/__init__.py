"""The kinds of effect. A new one is a file with a `Kind`, and an entry in these plans."""

from __future__ import annotations

from ..search.forward import Plan
from ..search.scores import masked_pairs, screened_pairs, screened_triples
from .breaks import Breaks
from .curves import Curves
from .cycles import Cycles
from .lines import Lines
from .pair_breaks import PairBreaks
from .poles import Poles
from .rhythms import Rhythms
from .spots import Spots
from .surfaces import Surfaces
from .weak_pairs import WeakPairs

_MAIN_EFFECTS = Lines(), Rhythms(), Curves(), Breaks(), Cycles(), Poles()

ON_SAMPLE = Plan(
    kinds=(
        *_MAIN_EFFECTS,
        Surfaces(screened_pairs, masked_pairs, screened_triples),
        WeakPairs(),
        PairBreaks(),
        Spots(),
    ),
    rounds=12,
    features=4,
)
#: Each round on a large table costs two passes, and only what sums over chunks can propose.
ON_TABLE = Plan(
    kinds=(*_MAIN_EFFECTS, Surfaces(screened_pairs), Spots(first=False)),
    rounds=2,
    features=2,
    last_share=5e-4,
)
#: The logarithm of the noise's variance is known too roughly for more.
FOR_SPREAD = Plan(
    kinds=(Lines(), Rhythms(), Curves(unasked=False), Breaks(), Surfaces(screened_pairs)),
    rounds=2,
    features=2,
)
