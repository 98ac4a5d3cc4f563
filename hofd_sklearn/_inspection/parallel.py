"""Tasks on whichever joblib backend is active."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from sklearn.utils.parallel import Parallel


def results_of(
    tasks: Iterable[Any], n_jobs: int | None, prefer: str | None = None
) -> Iterable[Any]:
    """Return the results in order, each as soon as the backend hands it over."""
    try:
        parallel = Parallel(n_jobs, prefer=prefer, return_as="generator")
    except ValueError:
        # Some backends, such as multiprocessing, hand over their results only at the end.
        parallel = Parallel(n_jobs, prefer=prefer)
    results: Iterable[Any] = parallel(tasks)
    return results
