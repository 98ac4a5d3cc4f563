"""Carrying a model that was found on a sample to all the rows of a large table."""

from __future__ import annotations

from dataclasses import replace
from functools import reduce

import numpy as np

from ..model.basis import Basis
from ..model.block import Block, narrowed
from ..model.criterion import Estimate
from ..model.joint import JointModel
from ..model.predictor import Predictor
from ..solver.backfit import stepped
from ..spec import Array
from .admission import enter
from .forward import Plan, search
from .view import View
from .windows import with_windows

#: A trial on the table costs a pass, so a proposal must gain this much beyond its cost.
_CAUTION = 12.0
#: A direction is kept if its prior variance is this many times what the noise gives in all rows.
_LEAST_SIZE = 5
#: With this much evidence, a main effect keeps all its windows for the values that are rare, and
#: an interaction keeps its first prior, the product of lines, which the sample may have ruled out.
_CLEAR = 10.0


def carry_to_table(view: View, plan: Plan) -> View:
    """Judge the blocks again on all the rows, and add those that only all the rows can show."""
    table = view.problem.table
    if table is view.data:
        return view
    if finer := [block for kind in plan.kinds for block in kind.for_more_rows(view)]:
        view = with_windows(replace(view, model=enter(view.model, view.data, finer)), plan)
    model = _trimmed(view.model, view.data.worth(view.model), view.problem.growth)
    model = stepped(model, table, set(model.blocks))
    # The scan takes the rows as independent, so shared noise inflates what it gains by chance.
    inflations = [own.inflation for own in model.likelihood.correlations if own]
    view = replace(view, model=model, data=table, caution=_CAUTION * max(inflations, default=1.0))
    return with_windows(search(view, plan), plan)


def _trimmed(model: JointModel, worth: Array, growth: float) -> JointModel:
    """Drop the functions that the priors leave too small to show, and reopen all priors."""
    model = model.without(block for block in model.blocks if _is_idle(block, model))
    trims = {block: _trim(block, model, growth / worth) for block in model.blocks}
    predictors = []
    for predictor, gain in zip(model.predictors, worth, strict=True):
        # Priors are in units of the dispersion, which the sample's worth was a part of.
        roots = {b: predictor.priors[b].root / np.sqrt(gain) for b in model.blocks}
        priors = {
            new: Estimate(span @ roots[old], 0.0, np.ones(len(new.priors)))
            for old, (new, span) in trims.items()
        }
        coefficients = {new: span @ predictor.coefficients[b] for b, (new, span) in trims.items()}
        sizes = {effect: size / gain for effect, size in predictor.sizes.items()}
        predictors.append(replace(predictor, priors=priors, coefficients=coefficients, sizes=sizes))
    blocks = tuple(new for new, _ in trims.values())
    return replace(model, blocks=blocks, predictors=tuple(predictors), expansion=None)


def _is_idle(block: Block, model: JointModel) -> bool:
    """Tell whether a block is a curve that adds nothing to its line. The table may call it back."""
    is_spare = len(block.term) == 1 and block.modes > 0 and len(model.by_term[block.term]) > 1
    return is_spare and not any(p.priors[block].root.size for p in model.predictors)


def _trim(block: Block, model: JointModel, growth: Array) -> tuple[Block, Array]:
    """Return a smooth block with fewer functions, and the matrix that leads to them."""
    if not block.priors[0].window:
        return block, np.eye(block.size)
    (basis,) = block.bases
    roots = list(map(_in_standard_errors, model.predictors, [block] * len(growth), growth))
    evidence = max(predictor.priors[block].evidence for predictor in model.predictors)
    size = max(map(np.linalg.norm, roots)) * (evidence > _CLEAR)
    if len(block.term) == 1:
        roots += [size * prior.root for prior in block.priors]
    root, plainest, spans = np.hstack(roots), size * block.priors[0].root, []
    for k, axis in enumerate(basis.axes):
        covariance = _along(k, basis, root)
        count = max(np.count_nonzero(np.linalg.eigvalsh(covariance) > _LEAST_SIZE), 2)
        directions = np.linalg.eigh(covariance + _along(k, basis, plainest))[1]
        spans.append(directions[:, ::-1][:, : None if axis.categorical else count].T)
    factors = tuple(span @ factor for span, factor in zip(spans, basis.factors, strict=True))
    span = reduce(np.kron, spans)
    priors = [prior._replace(root=narrowed(span @ prior.root)) for prior in block.priors]
    # The scan is to look again for the cosines that a faint curve has lost.
    modes = block.modes if len(block.term) > 1 or evidence > _CLEAR else 0
    return replace(block, bases=[replace(basis, factors=factors)], priors=priors, modes=modes), span


def _along(k: int, basis: Basis, root: Array) -> Array:
    """Return a prior's covariance along one of its inputs, summed over the others."""
    unfolded = np.moveaxis(root.reshape(*map(len, basis.factors), root.shape[1]), k, 0)
    unfolded = unfolded.reshape(len(unfolded), root.size // len(unfolded))
    return np.asarray(unfolded @ unfolded.T)


def _in_standard_errors(predictor: Predictor, block: Block, growth: float) -> Array:
    return np.asarray(predictor.priors[block].root * np.sqrt(growth * predictor.information))
