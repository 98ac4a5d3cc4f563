"""The benchmark of the limits tells a fit, a refusal and a lack of memory or time apart."""

import sys
import time
from functools import partial

import pandas as pd
import pytest

from benchmarks.__main__ import main
from benchmarks.harness.capped import run_capped

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="The cap on memory needs Linux.")


def test_a_triple_is_fitted_and_four_inputs_are_refused(tmp_path):
    pytest.importorskip("matplotlib")
    assert main(["limits", "inputs_in_a_term", "--save", str(tmp_path)]) == 0
    row = pd.read_csv(tmp_path / "limits.csv").iloc[0]
    assert (row["inside"], row["outside"]) == ("fitted", "refused")


def test_the_cap_on_memory_binds():
    assert run_capped(partial(bytearray, 2 * 10**9), 10**9, 60).outcome == "MemoryError"


def test_a_call_that_takes_too_long_is_stopped():
    assert run_capped(partial(time.sleep, 600), 10**9, 0.1).outcome == "out of time"
