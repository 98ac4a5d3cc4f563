"""From the parameters that say how to smooth and solve, to the core's settings."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from math import inf
from typing import Any

import numpy as np
from joblib import effective_n_jobs

from .._core.spec import Smoothing, Solver, Target, Term
from .terms import Inputs, is_integer, is_list, is_number

_KERNELS = ("gaussian", "epanechnikov", "tricube")
_ALGORITHMS = ("binned", "exact")
_MAX_DEGREE = 3
_LOSSES = ("squared_error", "poisson", "gamma", "tweedie")
_NOISES = ("auto", "constant")
_WEIGHT_TYPES = ("auto", "counts", "relative")
#: The ends of Tweedie's family are losses of their own.
_LOSS_OF_POWER = {1: "poisson", 2: "gamma"}


def read_regression(*, loss: Any, power: Any, noise: Any, weight_type: Any) -> Target:
    """Check how the regressor scores y."""
    if not _is_option(loss, *_LOSSES):
        raise ValueError(
            f"loss must be one of {_LOSSES}; got {loss!r}. For classes, use HOFDClassifier."
        )
    _require(is_number(power) and 1 <= power <= 2, "power", "a number from 1 to 2", power)
    _require(_is_option(noise, *_NOISES), "noise", f"one of {_NOISES}", noise)
    if loss == "tweedie":
        loss = _LOSS_OF_POWER.get(power, loss)
    return Target(loss, power=float(power), noise=noise, weight_type=_weight_type(weight_type))


def read_classification(*, weight_type: Any) -> Target:
    """Check how the classifier scores y. The classes are counted once the rows are read."""
    return Target("log_loss", weight_type=_weight_type(weight_type))


def read_smoothing(
    inputs: Inputs, *, bandwidth: Any, degree: Any, kernel: Any, adaptive: Any, algorithm: Any
) -> Smoothing:
    """Check the parameters that both estimators share."""
    _require(_is_option(kernel, *_KERNELS), "kernel", f"one of {_KERNELS}", kernel)
    _require(_is_option(algorithm, *_ALGORITHMS), "algorithm", f"one of {_ALGORITHMS}", algorithm)
    _require(isinstance(adaptive, bool | np.bool_), "adaptive", "True or False", adaptive)
    return Smoothing(
        kernel=str(kernel),
        adaptive=bool(adaptive),
        algorithm=str(algorithm),
        bandwidth=None if isinstance(bandwidth, Mapping) else _bandwidth(bandwidth, "bandwidth"),
        degree=None if isinstance(degree, Mapping) else _degree(degree, "degree"),
        bandwidths={
            term: _axis_bandwidths(value, order, where)
            for term, order, value, where in _entries(bandwidth, inputs, "bandwidth")
        },
        degrees={
            term: _degree(value, where)
            for term, _, value, where in _entries(degree, inputs, "degree")
        },
    )


def read_solver(*, tol: Any, max_iter: Any, n_jobs: Any, verbose: Any) -> Solver:
    """Check the parameters of Gauss-Seidel."""
    _require(is_number(tol) and 0 <= tol < inf, "tol", "a number, 0 or more", tol)
    _require(is_integer(max_iter) and max_iter >= 1, "max_iter", "an integer, 1 or more", max_iter)
    is_level = isinstance(verbose, bool | np.bool_) or (is_integer(verbose) and verbose >= 0)
    _require(is_level, "verbose", "a boolean or an integer, 0 or more", verbose)
    return Solver(tol=float(tol), max_iter=int(max_iter), n_threads=count_threads(n_jobs))


def count_threads(n_jobs: Any) -> int:
    """Return the number of threads that `n_jobs` stands for."""
    valid = n_jobs is None or (is_integer(n_jobs) and n_jobs != 0)
    _require(valid, "n_jobs", "None, a number of threads, or -1 for all processors", n_jobs)
    return int(effective_n_jobs(n_jobs))


def check_seed(random_state: Any) -> None:
    """Check `random_state` without building a generator, which would slow a small fit."""
    valid = (
        random_state is None
        or isinstance(random_state, np.random.RandomState)
        or (is_integer(random_state) and 0 <= random_state < 2**32)
    )
    _require(valid, "random_state", "None, a RandomState or an integer, 0 or more", random_state)


def _weight_type(value: Any) -> Any:
    _require(_is_option(value, *_WEIGHT_TYPES), "weight_type", f"one of {_WEIGHT_TYPES}", value)
    return str(value)


def _entries(setting: Any, inputs: Inputs, name: str) -> Iterator[tuple[Term, Any, Any, str]]:
    """Yield each key's term, the order that sorts its inputs, its value and its name."""
    if not isinstance(setting, Mapping):
        return
    seen = set()
    for key, value in setting.items():
        positions = inputs.positions(key, name)
        term = tuple(sorted(positions))
        if term in seen:
            raise ValueError(f"{name} sets the term {inputs.label(term)!r} twice. Keep one entry.")
        seen.add(term)
        yield term, [positions.index(j) for j in term], value, f"{name}[{key!r}]"


def _axis_bandwidths(value: Any, order: list[int], where: str) -> tuple[float, ...] | None:
    if not is_list(value):
        shared = _bandwidth(value, where)
        return None if shared is None else (shared,) * len(order)
    widths = list(value)
    valid = len(widths) == len(order) and all(map(_is_width, widths))
    _require(valid, where, f"a positive number, or {len(order)} of them (one per input)", value)
    return tuple(float(widths[axis]) for axis in order)


def _bandwidth(value: Any, where: str) -> float | None:
    if _is_option(value, "auto"):
        return None
    _require(_is_width(value), where, "'auto', a positive number or a mapping to them", value)
    return float(value)


def _degree(value: Any, where: str) -> int | None:
    if _is_option(value, "auto"):
        return None
    valid = is_integer(value) and 0 <= value <= _MAX_DEGREE
    _require(valid, where, f"'auto', an integer 0 to {_MAX_DEGREE} or a mapping to them", value)
    return int(value)


def _is_option(value: Any, *options: str) -> bool:
    return isinstance(value, str) and value in options


def _is_width(value: Any) -> bool:
    return is_number(value) and bool(0 < value < inf)


def _require(valid: bool, name: str, expected: str, value: Any) -> None:
    if not valid:
        raise ValueError(f"{name} must be {expected}; got {value!r}.")
