import sys

from hofd_sklearn._progress import progress


def count_to(total, verbose):
    with progress("work", unit="step", verbose=verbose, total=total) as advance:
        for _ in range(total):
            advance()


def test_silent_unless_asked(capsys):
    count_to(3, verbose=0)
    assert capsys.readouterr() == ("", "")


def test_bar(capsys):
    count_to(3, verbose=1)
    assert "work: 100%" in capsys.readouterr().err


def test_a_few_plain_lines_without_tqdm(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm", None)
    count_to(200, verbose=1)
    lines = capsys.readouterr().err.splitlines()
    assert (len(lines), lines[-1]) == (11, "work: step 200/200")
