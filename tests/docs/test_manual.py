"""The manual's code runs, and its generated parts are current."""

import doctest
import re
import runpy
from importlib.util import find_spec
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[2] / "docs"
BLOCK = re.compile(r"^```(python|pycon)\n(.*?)^```", re.MULTILINE | re.DOTALL)
MANUAL = [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]
# The docstrings run as doctests. The page on Dask reads the reader's own files, and
# tests/past_memory runs its like.
TESTED_ELSEWHERE = {"api", "dask"}
WITH_CODE = [
    page
    for page in MANUAL
    if page.stem not in TESTED_ELSEWHERE and BLOCK.search(page.read_text(encoding="utf-8"))
]


@pytest.fixture
def plt():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    yield pyplot
    pyplot.close("all")


@pytest.mark.parametrize("page", WITH_CODE, ids=lambda p: p.stem)
def test_code_on_a_page_runs_and_prints_what_it_shows(page, plt, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if "import shap\n" in code and find_spec("shap") is None:
            continue
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
            continue
        session = doctest.DocTestParser().get_doctest(code, names, page.stem, page.name, 0)
        runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
        assert runner.run(session, clear_globs=False).failed == 0
        names = session.globs


@pytest.mark.parametrize("page", MANUAL, ids=lambda p: p.stem)
def test_links_lead_to_files(page):
    links = re.findall(r"\]\(([\w/.]+\.\w+)[)#]", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_quickstart_runs_from_any_folder(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(DOCS / "examples" / "quickstart.py"))
    printed = capsys.readouterr().out
    lines = printed.splitlines()
    assert len(lines) <= 16
    assert max(map(len, lines)) <= 80
    (residual,) = (line.split()[1:] for line in lines if line.startswith("residual"))
    share, low, high = map(float, residual)
    assert low < share < high
    assert float(printed.split()[-1]) >= 0.9


def test_api_reference_is_current():
    pytest.importorskip("numpydoc")
    built = runpy.run_path(str(DOCS / "build_api.py"))["render"]()
    assert built == (DOCS / "api.md").read_text(encoding="utf-8"), "Run python docs/build_api.py"


def test_figure_script_draws_five_panels(plt):
    figure = runpy.run_path(str(DOCS / "build_figure.py"))["draw"]()
    assert sum(ax.has_data() for ax in figure.axes) == 5


@pytest.mark.parametrize("path", sorted(DOCS.glob("notebooks/*.ipynb")), ids=lambda p: p.stem)
def test_notebook_runs_and_draws(path, monkeypatch):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, as_version=4)
    nbclient.NotebookClient(notebook, timeout=600).execute(cwd=DOCS.parent)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) >= 2
