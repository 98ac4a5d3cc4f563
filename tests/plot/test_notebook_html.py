"""What a fitted estimator shows in a notebook, and life without the extras."""

import subprocess
import sys
from xml.etree import ElementTree

import pytest
from sklearn import config_context

from hofd_sklearn import HOFDRegressor
from hofd_sklearn._plot.notebook import indices_html


def test_table_holds_the_leading_indices_with_names_as_text(mixed):
    indices = mixed[2].sensitivity_indices_
    table = ElementTree.fromstring(indices_html(indices))
    shown = {"".join(row[0].itertext()): float(row[1].text) for row in table.find("tbody")}
    assert next(iter(shown)) == "a"
    assert shown["residual"] == pytest.approx(indices.loc["residual", "S"], abs=5e-4)
    assert sum(shown.values()) == pytest.approx(1, abs=0.01)
    awkward = indices_html(indices.rename({"a": "<script>$x$"}))
    assert "&lt;script&gt;" in awkward
    assert "$x$" not in awkward


def test_table_stands_beside_the_diagram_once_fitted(mixed):
    model = mixed[2]
    for html in (model._repr_html_(), model._repr_mimebundle_()["text/html"]):
        assert "sk-container" in html
        assert indices_html(model.sensitivity_indices_) in html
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
