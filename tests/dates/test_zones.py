"""However a column spells its zone, the model keeps the wall clock."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from hofd_sklearn import HOFDRegressor, from_json

TIME = pd.Series(pd.date_range("2023-02-01", "2023-12-01", freq="13h", tz="America/New_York"))
FIXED = TIME.dt.tz_convert("+05:30")
SPELLINGS = {
    "text": (TIME, lambda time: time.astype(str)),
    "objects": (TIME, lambda time: time.astype(object)),
    "dateutil": (TIME, lambda time: time.dt.tz_convert("dateutil/America/New_York")),
    "fixed offset": (FIXED, lambda time: time),
    "fixed offset as text": (FIXED, lambda time: time.astype(str)),
}


@pytest.mark.parametrize(("time", "spell"), SPELLINGS.values(), ids=SPELLINGS)
def test_the_rhythm_keeps_to_the_wall_clock(time, spell):
    model = HOFDRegressor().fit(spell(time).to_frame("time"), np.cos(time.dt.hour * np.pi / 12))
    later = time + pd.Timedelta(days=200)
    predicted = from_json(model.to_json()).predict(spell(later).to_frame("time"))
    assert_allclose(predicted, np.cos(later.dt.hour * np.pi / 12), atol=0.01)


def test_offsets_that_no_one_zone_has_are_read_in_utc():
    texts = TIME.astype(str).where(TIME.index % 2 == 0, FIXED.astype(str))
    model = HOFDRegressor().fit(texts.to_frame("time"), np.arange(len(texts)))
    assert str(model.components_["time"].to_frame()["time"].dt.tz) == "UTC"
