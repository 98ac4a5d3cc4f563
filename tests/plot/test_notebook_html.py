"""What a fitted estimator shows in a notebook, and life without the extras."""

import subprocess
import sys
from xml.etree import ElementTree

import pytest
from sklearn import config_context

from hofd_sklearn import HOFDRegressor


def test_table_holds_the_leading_indices_and_their_intervals(mixed):
    model = mixed[2]
    table = ElementTree.fromstring(model.notebook_view(confidence_level=0.9)._repr_html_())
    rows = {"".join(row[0].itertext()): row for row in table.find("tbody")}
    assert next(iter(rows)) == "a"
    assert sum(float(row[1].text) for row in rows.values()) == pytest.approx(1, abs=0.01)
    assert table.find("thead")[0][2].text == "90% interval"
    shown = map(float, [rows["residual"][1].text, *rows["residual"][2].text.split(" to ")])
    expected = model.index_intervals(0.9).loc["residual", ["S", "S_low", "S_high"]]
    assert list(shown) == pytest.approx(list(expected), abs=5e-4)


def test_names_stay_text(mixed):
    html = mixed[2].notebook_view(top_k=None)
    assert "&lt;b&gt;" in html
    assert "<b>" not in html
    assert r"\kind" in html
    assert r"$\kind$" not in html


def test_table_stands_beside_the_diagram_once_fitted(mixed):
    model = mixed[2]
    for html in (model._repr_html_(), model._repr_mimebundle_()["text/html"]):
        assert "sk-container" in html
        assert model.notebook_view() in html
        assert "95% interval" in html
    assert "Shares of the variance" not in HOFDRegressor()._repr_html_()
    with config_context(display="text"):
        assert not hasattr(model, "_repr_html_")
        assert list(model._repr_mimebundle_()) == ["text/plain"]


WITHOUT_EXTRAS = """
import sys
for extra in ("matplotlib", "tqdm", "dask", "distributed", "IPython", "jinja2", "polars"):
    sys.modules[extra] = None
import hofd_sklearn as hofd
from hofd_sklearn.datasets import bilinear_model
X, y = bilinear_model().sample(200, random_state=0)
model = hofd.HOFDRegressor().fit(X, y)
print(model, model.sensitivity_indices_, model._repr_html_()[-20:])
hofd.bootstrap_indices(model, X, y, n_resamples=2, verbose=1)
for display in (hofd.SensitivityDisplay, hofd.ComponentDisplay, hofd.DependenceDisplay):
    try:
        display.from_estimator(model)
    except ImportError as error:
        print(error)
"""


def test_imports_fits_and_prints_without_extras(pytestconfig):
    command = [sys.executable, "-c", WITHOUT_EXTRAS]
    run = subprocess.run(command, capture_output=True, text=True, cwd=pytestconfig.rootpath)
    assert run.returncode == 0, run.stderr
    assert "residual" in run.stdout
    assert "</table>" in run.stdout
    assert run.stdout.count("pip install matplotlib") == 3
    assert "2/2" in run.stderr
