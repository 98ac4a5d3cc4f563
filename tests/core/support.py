"""Small problems for the tests of the core."""

import numpy as np

from hofd_sklearn._core.chunks import Chunks
from hofd_sklearn._core.effects import ON_SAMPLE
from hofd_sklearn._core.model.block import places_of
from hofd_sklearn._core.model.centred import Centred
from hofd_sklearn._core.problem import initial_model, pose
from hofd_sklearn._core.search.forward import start
from hofd_sklearn._core.spec import Sample, Smoothing, Solver, Structure, Target


def sample(n, loss="squared_error", grouped=True):
    rng = np.random.default_rng(0)
    a, b = rng.normal(size=(2, n)) + rng.normal(size=n)
    groups = rng.integers(12, size=n)
    signal = np.sin(a) + 0.3 * b + rng.normal(0, 0.5, 12)[groups]
    y = rng.poisson(np.exp(signal)) if loss == "poisson" else signal + rng.normal(0, 0.5, n)
    b[::15] = np.nan
    return Sample([a, b], [0, 0], 1.0 * y, rng.uniform(0.5, 2, n), groups if grouped else None)


def centred_of(blocks, gram):
    """Wrap cross-products that are centred already, with y last."""
    functions = gram[:-1, :-1], np.zeros(len(gram) - 1)
    return Centred(places_of(blocks), *functions, gram[-1, :-1], gram[-1, -1], object())


def started(data, loss="squared_error", n_classes=0):
    """Return the view in which each input has its line and its curve."""
    problem = pose(Chunks(data), Target(loss, n_classes), Structure(), Smoothing(), Solver())
    return start(initial_model(problem), problem, ON_SAMPLE)
