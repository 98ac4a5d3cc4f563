"""One adapter for each peer. Each imports its library only when it is called."""

from __future__ import annotations

from collections.abc import Iterable

from . import boosting, ebm, mgcv, salib, t_boost, tree_hfd

PEERS = {
    "mgcv": mgcv,
    "ebm": ebm,
    "salib": salib,
    "treehfd": tree_hfd,
    "boosting": boosting,
    "t_boost": t_boost,
}


def installed(names: Iterable[str]) -> list[str]:
    """Return the peers that can run here, and say which cannot."""
    found = []
    for name in names:
        if PEERS[name].is_installed():
            found.append(name)
        else:
            print(f"Skipping {name}: it needs {PEERS[name].NEEDS}.")
    return found
