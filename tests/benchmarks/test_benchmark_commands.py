"""The commands that need no peer and no table from elsewhere run, on a small scale."""

import pandas as pd
import pytest

from benchmarks.__main__ import main


@pytest.fixture(autouse=True)
def _needs_matplotlib():
    pytest.importorskip("matplotlib")


def test_coverage_reports_each_term_and_each_criterion(tmp_path):
    main(["coverage", "grouped", "--samples", "3", "--n-jobs", "1", "--save", str(tmp_path)])
    terms = pd.read_csv(tmp_path / "coverage_terms.csv")
    assert terms["exact"].sum() == pytest.approx(1, abs=1e-4)
    assert (terms["mean"] - terms["exact"]).abs().max() < 0.1
    assert (tmp_path / "coverage.md").read_text().count(": grouped: ") == 5


def test_speed_gives_a_score_beside_each_time(tmp_path):
    options = ["--scale", "0.002", "--repeats", "1", "--save", str(tmp_path)]
    main(["speed", "classes", "outputs", *options])
    table = pd.read_csv(tmp_path / "speed.csv", index_col=["work", "method"])
    assert (table["score"] > 0.3).all()
    assert (table.xs("boosting", level="method")["over_boosting"] == 1).all()


def test_stress_fits_each_kind_in_turn(tmp_path):
    options = ["--count", "5", "--max-cells", "3000", "--n-jobs", "1", "--save", str(tmp_path)]
    main(["stress", *options])
    kinds = pd.read_csv(tmp_path / "stress_kinds.csv", index_col="kind")
    assert kinds["fits"].tolist() == [1] * 5
    assert kinds.loc["even", "median_error"] < 0.1


def test_published_names_the_file_that_a_folder_lacks(tmp_path):
    with pytest.raises(SystemExit, match="has no hour.csv"):
        main(["published", "bike", "--data", str(tmp_path)])
