"""Procedure 1 against a direct solve of its linear system, and against known components."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hofd_sklearn._core.component import Axis, Component
from hofd_sklearn._core.local import backfit_exactly, exact, exact_backfit, gauss_seidel
from hofd_sklearn._core.scales import learn_scale
from hofd_sklearn._core.spec import Smoothing, Solver

MAINS = [(0,), (1,)]


def problem(n, rho):
    rng = np.random.default_rng(0)
    X = np.sqrt(1 - rho) * rng.normal(size=(2, n)) + np.sqrt(rho) * rng.normal(size=n)
    return X, np.sin(2 * X[0]) + np.tanh(X[1]) + rng.normal(0, 0.2, n)


def solve(X, y, terms, smoothing, solver, weight=None, start=None, nodes=None):
    """Return the terms as functions, which by default have a node at each row, and the rest."""
    weight = np.ones(len(y)) if weight is None else weight
    scales = [learn_scale(x, weight, 0, smoothing.adaptive) for x in X]
    axes = {u: tuple(Axis(np.unique(X[j]) if nodes is None else nodes) for j in u) for u in terms}
    start = start or {u: np.zeros(len(y)) for u in terms}
    tables, *rest = backfit_exactly(list(X), scales, y, weight, start, axes, smoothing, solver)
    return {u: Component(axes[u], table, table) for u, table in tables.items()}, *rest


def influence(X, weight, bandwidth):
    """Build a centred local linear smoother from one penalised regression for each row."""
    Z = (X.T - np.average(X, 1, weight)) / np.sqrt(
        np.diag(np.atleast_2d(np.cov(X, aweights=weight, ddof=0)))
    )
    penalty = np.diag([exact_backfit._LIGHT_SHRINKAGE] + [exact_backfit._RIDGE[0]] * len(X))
    lines = []
    for z in Z:
        design = np.column_stack([np.ones(len(Z)), (Z - z) / bandwidth])
        weighted = design.T * weight * np.exp(-0.5 * (design[:, 1:] ** 2).sum(axis=1))
        lines.append(np.linalg.solve(weighted @ design + penalty, weighted)[0])
    return lines - np.average(lines, 0, weight)


@pytest.mark.parametrize("rho", [0.5, 0.99])
@pytest.mark.parametrize("terms", [MAINS, [*MAINS, (0, 1)]], ids=["mains", "pair"])
@pytest.mark.parametrize("memory", [2**24, 2**13], ids=["kept", "recomputed"])
def test_backfitting_equals_a_direct_solve(rho, terms, memory, monkeypatch):
    monkeypatch.setattr(exact, "_MEMORY", memory)
    monkeypatch.setattr(gauss_seidel, "_MEMORY", memory)
    X, y = problem(80, rho)
    weight = np.random.default_rng(1).uniform(0.5, 2, 80)
    smoothers = [influence(X[list(u)], weight, 0.45) for u in terms]
    system = np.block([[np.eye(80) if S is T else S for T in smoothers] for S in smoothers])
    direct = np.linalg.solve(system, np.vstack(smoothers) @ (y - np.average(y, weights=weight)))
    smoothing = Smoothing(bandwidth=0.45, degree=1, adaptive=False)
    found, windows, _, converged = solve(X, y, terms, smoothing, Solver(1e-10, 500), weight)
    assert converged
    assert windows == {u: ((0.45,) * len(u), 1) for u in terms}
    assert_allclose(np.concatenate([found[u](*X[list(u)]) for u in terms]), direct, atol=1e-6)


def test_correlation_099_converges_with_the_defaults():
    X, y = problem(400, 0.99)
    smoothing = Smoothing(bandwidth=0.3, degree=1)
    found, _, n_iter, converged = solve(X, y, MAINS, smoothing, Solver())
    limit = solve(X, y, MAINS, smoothing, Solver(tol=1e-10))[0]
    assert converged
    assert n_iter < 20
    for j, u in enumerate(MAINS):
        assert np.std(found[u](X[j]) - limit[u](X[j])) < 0.01


def test_open_windows_suit_the_partial_residuals():
    X, y = problem(600, 0.5)
    truth = {(0,): np.sin(2 * X[0]), (1,): np.tanh(X[1]), (0, 1): np.zeros(600)}
    nodes = np.linspace(X.min(), X.max(), 60)
    found = solve(X, y, list(truth), Smoothing(), Solver(), start=truth, nodes=nodes)[0]
    for u, values in truth.items():
        assert np.std(found[u](*X[list(u)]) - values) < 0.05
    # Two corners of the grid are far from every row.
    assert np.abs(found[0, 1].values).max() < 0.3


@pytest.mark.parametrize("max_iter", [1, 2, 3])
def test_too_few_sweeps_are_reported(max_iter):
    heard = []
    solver = Solver(tol=1e-9, max_iter=max_iter, on_sweep=heard.append)
    *_, n_iter, converged = solve(*problem(100, 0.9), MAINS, Smoothing(bandwidth=0.3), solver)
    assert (n_iter, converged) == (max_iter, False)
    assert set(heard) == {"backfitting"}
