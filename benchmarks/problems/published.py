"""Hourly bike rentals (Fanaee-T and Gama) and California housing (Pace and Barry).

Each comes from a CSV file in a folder, or else from scikit-learn's fetchers, which download it.
"""

from __future__ import annotations

from pathlib import Path

import pandas as pd
from sklearn.datasets import fetch_california_housing, fetch_openml

_BIKE_CATEGORIES = ["season", "yr", "holiday", "workingday", "weathersit"]
_BIKE_NUMBERS = ["mnth", "hr", "weekday", "temp", "atemp", "hum", "windspeed"]
_DISTRICT = [
    *["longitude", "latitude", "housing_median_age", "total_rooms", "total_bedrooms"],
    *["population", "households", "median_income"],
]


def bike(folder: Path | None) -> tuple[pd.DataFrame, pd.Series]:
    """Return the calendar and the weather of 17,379 hours, and the rentals."""
    if folder is None:
        X, y = fetch_openml("Bike_Sharing_Demand", version=2, return_X_y=True, as_frame=True)
        return X.astype({"year": "category"}), y
    table = _read(folder, "hour", [*_BIKE_CATEGORIES, *_BIKE_NUMBERS, "cnt"])
    y = table.pop("cnt")
    return table.astype(dict.fromkeys(_BIKE_CATEGORIES, "category")), y


def california(folder: Path | None) -> tuple[pd.DataFrame, pd.Series]:
    """Return the place and the totals of 20,640 districts, and their median house values."""
    if folder is not None:
        table = _read(folder, "housing", [*_DISTRICT, "median_house_value"])
        return table[_DISTRICT], table["median_house_value"]
    X, y = fetch_california_housing(return_X_y=True, as_frame=True)
    # scikit-learn gives means per household, where the original table has totals.
    households = X["Population"] / X["AveOccup"]
    totals = (households * X[["AveRooms", "AveBedrms"]].T).T.round()
    parts = [X[["Longitude", "Latitude", "HouseAge"]], totals, X["Population"], households.round()]
    return pd.concat([*parts, X["MedInc"]], axis=1).set_axis(_DISTRICT, axis=1), y


def _read(folder: Path, stem: str, columns: list[str]) -> pd.DataFrame:
    """Read some columns of the file whose name ends in ``stem``.csv, which may be compressed."""
    paths = sorted(folder.glob(f"*{stem}.csv*"))
    if not paths:
        raise SystemExit(f"{folder} has no {stem}.csv. Add it, or leave out --data to download it.")
    return pd.read_csv(paths[0], usecols=columns)


TABLES = {"bike": bike, "california": california}
