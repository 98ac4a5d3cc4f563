"""The manual's code runs, and its generated parts are current."""

import doctest
import re
import runpy
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[2] / "docs"
PAGES = ["../README", "indices", "bandwidths", "salib", "plots", "intervals"]
BLOCK = re.compile(r"^```(python|pycon)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.fixture
def plt():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    yield pyplot
    pyplot.close("all")


@pytest.mark.parametrize("page", PAGES)
def test_code_on_a_page_runs_and_prints_what_it_shows(page, plt, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = BLOCK.findall((DOCS / f"{page}.md").read_text(encoding="utf-8"))
    assert blocks
    names = {}
    for language, code in blocks:
        if language == "python":
            exec(compile(code, f"{page}.md", "exec"), names)
            continue
        session = doctest.DocTestParser().get_doctest(code, names, page, f"{page}.md", 0)
        runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
        assert runner.run(session, clear_globs=False).failed == 0
        names = session.globs


@pytest.mark.parametrize(
    "page", [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))], ids=lambda p: p.name
)
def test_links_lead_to_files(page):
    links = re.findall(r"\]\(([\w/.]+\.\w+)[)#]", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_quickstart_runs_from_any_folder(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(DOCS / "examples" / "quickstart.py"))
    printed = capsys.readouterr().out
    assert "residual" in printed
    assert float(printed.split()[-1]) >= 0.9


def test_api_reference_is_current():
    pytest.importorskip("numpydoc")
    built = runpy.run_path(str(DOCS / "build_api.py"))["render"]()
    assert built == (DOCS / "api.md").read_text(encoding="utf-8"), "Run python docs/build_api.py"


def test_figure_script_draws_five_panels(plt):
    figure = runpy.run_path(str(DOCS / "build_figure.py"))["draw"](n_resamples=2)
    assert sum(ax.has_data() for ax in figure.axes) == 5


@pytest.mark.parametrize("name", ["real_table", "grid_search", "boosted_model"])
def test_notebook_runs_and_draws(name, monkeypatch):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(DOCS / "notebooks" / f"{name}.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=600).execute(cwd=DOCS.parent)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) >= 2
