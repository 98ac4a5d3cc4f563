"""`HOFDRegressor(smoother=...)`: the paper's own estimator, in place of the joint model."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ._core.decomposition.extrapolation import extend
from ._core.decomposition.indices import may_covary
from ._core.local import Procedures
from ._core.local.procedures import Fit
from ._core.results import Model, Output
from ._core.rows import distinct_rows, standardise
from ._core.scales import learn_scale
from ._core.spec import Array, Sample, Smoothing, Solver, Structure, Term
from ._inputs import limits
from ._inputs.settings import read_smoothing
from ._inputs.terms import Inputs
from ._smoother import LocalPolynomialSmoother
from ._warn import warn

#: The smoother's parameters that have no meaning in a regressor, and what to do instead.
_FOREIGN = {
    "terms": "Choose the terms with the regressor's interactions and exclude.",
    "cv": "Leave it at None, and cross-validate the regressor itself.",
    "categorical_features": "Set the regressor's categorical_features instead.",
}
#: A fit is doubted if it explains this much more of V(y) than the joint fit of the same terms,
#: or if its components' variances add up to this many times as much.
_FITTED_NOISE, _CANCELLING = 0.1, 2.0


def check_smoother(smoother: Any, *, loss: str, is_dask: bool) -> None:
    """Refuse what the paper's procedure cannot do. None, the default fit, always passes."""
    if smoother is None:
        return
    if not isinstance(smoother, LocalPolynomialSmoother):
        raise ValueError(f"smoother must be None or a LocalPolynomialSmoother; got {smoother!r}.")
    if loss != "squared_error":
        raise ValueError(
            f"A smoother estimates plain means, so it cannot fit loss={loss!r}, which has a link. "
            "Use smoother=None, or loss='squared_error'."
        )
    if is_dask:
        raise ValueError(
            "A smoother needs the rows in memory, and X is a Dask collection. Use smoother=None, "
            "or call compute() on X and y, or on a sample of their rows."
        )
    defaults = LocalPolynomialSmoother().get_params()
    for name, way_out in _FOREIGN.items():
        value = getattr(smoother, name)
        if not (isinstance(value, str | None) and value == defaults[name]):
            raise ValueError(f"The smoother's {name} has no meaning in HOFDRegressor. {way_out}")


def fit_by_smoother(
    smoother: LocalPolynomialSmoother,
    sample: Sample,
    inputs: Inputs,
    structure: Structure,
    solver: Solver,
    joint: Model,
) -> Model:
    """Fit the terms of ``joint`` by Procedure 1, or Procedure 2 if there are independent blocks."""
    if structure.monotone or structure.periods:
        raise ValueError(
            "A smoother cannot keep to monotonic_cst or cyclic_features. Use smoother=None, or "
            "leave them out."
        )
    smoothing = _read_smoothing(smoother, inputs, len(sample.y))
    terms = list(joint.outputs[0].components)
    rows = distinct_rows(Sample(sample.columns, sample.n_levels, sample.y, sample.weight))
    scales = {
        j: learn_scale(rows.columns[j], rows.weight, rows.n_levels[j], smoothing.adaptive)
        for j in set().union(*terms)
    }
    procedures = Procedures(rows, scales, smoothing, solver, frozenset().union(*joint.unidentified))
    columns = rows.y.reshape(len(rows), -1).T
    results = [_fit_output(procedures, y, terms, structure) for y in columns]
    outputs, fits, spreads = zip(*results, strict=True)
    shares = (np.array(spreads) / max(spreads)) ** 2 if any(spreads) else np.ones(len(spreads))
    shares /= shares.sum()
    windows = fits[shares.argmax()].windows
    model = Model(
        outputs=[replace(o, share=float(share)) for o, share in zip(outputs, shares, strict=True)],
        index_errors=None,
        bandwidths={term: window.bandwidth for term, window in windows.items()},
        degrees={term: window.degree for term, window in windows.items()},
        dependence=joint.dependence,
        unidentified=joint.unidentified,
        n_iter=max(fit.n_iter for fit in fits),
        converged=all(fit.converged for fit in fits),
        few_rows=joint.few_rows,
        counted=joint.counted,
        trials=joint.trials,
    )
    _warn_of_excess(model, joint)
    return model


def _warn_of_excess(model: Model, joint: Model) -> None:
    """Warn of the two ways in which unshrunk backfitting fails, which the joint fit resists."""
    own, default = model.covariance.diagonal(), joint.covariance.diagonal()
    if default[-1] - own[-1] > _FITTED_NOISE:
        warn(
            f"The smoother leaves a residual of {own[-1]:.2f} of the variance, and the default fit "
            f"{default[-1]:.2f}, so its indices probably count noise as signal. Widen its "
            "bandwidth, fit fewer terms, or use smoother=None."
        )
    elif own.sum() > _CANCELLING * default.sum():
        warn(
            "The smoother's components are large and cancel each other, as happens when inputs "
            "are nearly tied, so its indices may be far off. Exclude one of the inputs that "
            "dependence_ shows to be closest, or use smoother=None."
        )


def _read_smoothing(smoother: LocalPolynomialSmoother, inputs: Inputs, n_rows: int) -> Smoothing:
    smoothing = read_smoothing(
        inputs,
        bandwidth=smoother.bandwidth,
        degree=smoother.degree,
        kernel=smoother.kernel,
        adaptive=smoother.adaptive,
        algorithm=smoother.algorithm,
    )
    limits.check_rows(smoothing.algorithm, n_rows)
    return smoothing


def _fit_output(
    procedures: Procedures, y: Array, terms: list[Term], structure: Structure
) -> tuple[Output, Fit, float]:
    """Return one output's decomposition, the fit behind it, and its standard deviation."""
    weight = procedures.rows.weight
    y, mean, spread = standardise(y, weight)
    if structure.blocks is None:
        fit = procedures.procedure_1(y, terms)
    else:
        fit = procedures.procedure_2(y, terms, structure.blocks)
    components = {
        term: extend(
            replace(part, values=spread * part.values), [procedures.scales[j] for j in term]
        )
        for term, part in fit.components.items()
    }
    free = may_covary(terms, structure.blocks)
    covariance = _covariance(procedures.at_rows(fit.components), y, weight, free)
    return Output(float(mean), components, covariance, 1.0, None), fit, spread


def _covariance(parts: Array, y: Array, weight: Array, free: Array) -> Array:
    """Return the empirical covariances that the indices add up, as shares of their total."""
    share = weight / weight.sum()
    covariance = np.zeros((len(parts) + 1,) * 2)
    covariance[:-1, :-1] = (parts * share) @ parts.T * free
    # A constant y is all residual.
    covariance[-1, -1] = share @ (y - parts.sum(axis=0)) ** 2 if y.any() else 1.0
    return covariance / covariance.sum()
