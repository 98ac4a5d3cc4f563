"""Lazy results with a column for each output and term. Importing this file imports Dask."""

from __future__ import annotations

from typing import Any

import dask.dataframe as dd


class FrameByOutput(dd.DataFrame):
    """Has the levels of columns that it would have in memory, and still goes to Parquet."""

    def to_parquet(self, path: Any, **options: Any) -> Any:
        """Write the columns as "output/term", since Dask takes only text for their names."""
        flat = self.copy()
        flat.columns = ["/".join(map(str, labels)) for labels in self.columns]
        return dd.to_parquet(flat, path, **options)
