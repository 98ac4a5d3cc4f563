"""The prior, the criterion and the sweeps, each beside a dense twin."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp

from hofd_sklearn._core.kernels import KERNELS
from hofd_sklearn._core.model import criterion
from hofd_sklearn._core.model.basis import Basis
from hofd_sklearn._core.model.block import Block, Prior, slices, unit_priors
from hofd_sklearn._core.model.criterion import Hyperprior, estimate_prior
from hofd_sklearn._core.model.factor import Factor
from hofd_sklearn._core.model.posterior import Posterior
from hofd_sklearn._core.model.prior import eigenvalues
from hofd_sklearn._core.solver.sweep import sweep

from .support import centred_of

N = 40


def problem(sizes, n_priors=2):
    """Return blocks with random priors, their correlated functions at the rows, and y."""
    rng = np.random.default_rng(len(sizes))
    blocks = [
        Block(
            (k,),
            [Basis((k,), (), (np.eye(size),))],
            unit_priors([Prior(rng.normal(size=(size, size))) for _ in range(n_priors)]),
        )
        for k, size in enumerate(sizes)
    ]
    Z = rng.normal(size=(sum(sizes), N)) + rng.normal(size=N)
    return blocks, Z, 0.6 * rng.normal(size=len(Z)) @ Z + rng.normal(size=N)


def gram_of(Z, y, precision=None):
    stacked = np.vstack([Z, y])
    return stacked @ (np.eye(N) if precision is None else precision) @ stacked.T


def covariance_of(blocks, Z, priors, without=None):
    """Return the covariance of y under the noise and the blocks' priors."""
    total = np.eye(N)
    for block, own in zip(blocks, slices([b.size for b in blocks]), strict=True):
        if block is not without and block in priors:
            effect = Z[own].T @ priors[block].root
            total += effect @ effect.T
    return total


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("degree", range(4))
def test_eigenvalues_are_what_a_local_fit_leaves_of_a_wave(kernel, degree):
    x, frequency = np.linspace(-8, 8, 4001), np.array([0.3, 1.0, 1.7])
    root = np.sqrt(KERNELS[kernel](np.abs(x)))
    at_zero = [np.polyfit(x, np.cos(f * x), degree, w=root)[-1] for f in frequency]
    # Both sides are sums over a grid, which a kernel's corner upsets in the fourth place.
    assert_allclose(eigenvalues(kernel, degree, frequency), at_zero, atol=1e-3)


@pytest.mark.parametrize("n_priors", [1, 3])
@pytest.mark.parametrize("rows", [None, N], ids=["known noise", "unknown noise"])
def test_the_estimate_equals_the_dense_marginal_likelihood(rows, n_priors, monkeypatch):
    monkeypatch.setattr(criterion, "_NEGLIGIBLE", 0.0)
    monkeypatch.setattr(criterion, "_UNSEEN", 0.0)
    (block,), Z, y = problem([4], n_priors)
    logs, covariances = [], []
    for prior in block.priors:
        for size, odds in zip(criterion._SIZES[:20] / N, criterion._SIZE_ODDS, strict=False):
            own = size * prior.root @ prior.root.T
            total = np.eye(N) + Z.T @ own @ Z
            left = y @ np.linalg.solve(total, y)
            fit = y @ y - left if rows is None else -rows * np.log(left / (y @ y))
            logs.append((fit - np.linalg.slogdet(total)[1]) / 2 + odds + np.log(0.1 / n_priors))
            covariances.append(np.linalg.inv(np.linalg.inv(own) + Z @ Z.T))
    estimate = estimate_prior(
        block, gram_of(Z, y), Hyperprior(N, N, None if rows else 1.0, np.inf, 0.1)
    )
    assert estimate.evidence == pytest.approx(logsumexp(logs), abs=1e-5)

    weights = np.exp(logs - np.logaddexp(0, logsumexp(logs)))
    stands_for_it = np.linalg.inv(np.linalg.inv(estimate.root @ estimate.root.T) + Z @ Z.T)
    assert_allclose(stands_for_it, np.tensordot(weights, covariances, 1), atol=1e-6)


@pytest.mark.parametrize("visited", [range(5), [1, 3]], ids=["all", "some"])
def test_a_sweep_judges_each_block_with_the_others_integrated_out(visited):
    blocks, Z, y = problem([3, 1, 4, 2, 3])
    noise, fast, slow = Hyperprior(N, N, None, 4.0, 0.1), {}, {}
    places = slices([block.size for block in blocks])
    centred, factor = centred_of(blocks, gram_of(Z, y)), Factor()
    for visit in range(5), visited, [0, 3]:
        fast, factor = sweep(centred, fast, noise, {blocks[k] for k in visit}, factor)
        for k in reversed(visit):
            precision = np.linalg.inv(covariance_of(blocks, Z, slow, without=blocks[k]))
            gram = gram_of(Z[places[k]], y, precision)
            slow[blocks[k]] = estimate_prior(blocks[k], gram, noise, slow.get(blocks[k]))
    assert_allclose(covariance_of(blocks, Z, fast), covariance_of(blocks, Z, slow), atol=1e-7)


def test_the_posterior_is_the_fixed_point_of_plain_backfitting():
    blocks, Z, y = problem([3, 2, 4])
    centred = centred_of(blocks, gram_of(Z, y))
    priors, _ = sweep(centred, {}, Hyperprior(N, N, None, 4.0, 0.1), set(blocks), Factor())
    effects = [Z[own].T @ priors[b].root for b, own in zip(blocks, slices([3, 2, 4]), strict=True)]
    smoothers = [e @ np.linalg.solve(e.T @ e + np.eye(e.shape[1]), e.T) for e in effects]
    fits = np.zeros((3, N))
    for _ in range(500):
        for k, smoother in enumerate(smoothers):
            fits[k] = smoother @ (y - fits.sum(axis=0) + fits[k])
    posterior = Posterior.of(centred, priors, Factor())
    assert_allclose(posterior.expanded(posterior.mean) @ Z, fits.sum(axis=0), atol=1e-8)
