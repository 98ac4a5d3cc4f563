"""Breaks within a pair: where one input switches the other's effect, or along a slanted line."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product

import numpy as np
from scipy.sparse import csr_array

from ..grid import merged, transfer
from ..model.basis import Basis, evaluate, orthonormal
from ..model.block import Block, Prior, unit_priors
from ..model.break_shapes import BreakShapes
from ..model.input import Input
from ..search.kind import Kind, Proposal
from ..search.margin import Margin, whitened
from ..search.view import View
from ..spec import Array, Term, subsets
from .breaks import break_functions, find_breaks, place_of
from .surfaces import entry_cost, pair_surfaces

#: A slanted jump is as sharp as one cell of a grid with so many nodes a side.
_NODES = 81
#: The directions tried at each step of the search for a line, and the bins across it.
_ANGLES, _BINS = 8, 200
#: A break shows only in a surface with this much evidence, and then only if one of its inputs
#: jumps or it bends in more than so many directions.
_STRONG, _ROUGH = 30.0, 8
#: The places that a break might have within a pair.
_PLACES = 100


class PairBreaks(Kind):
    """They are sought on the sample's rows, in the surfaces that are strong and rough."""

    names = "gate", "slanted"

    def propose(self, view: View) -> Iterator[Proposal]:
        """Yield a scan of each such surface."""
        model = view.model
        for block, (k, predictor) in product(pair_surfaces(model), enumerate(model.predictors)):
            jumps = any(own.jumps for j in block.term for own in model.by_term.get((j,), []))
            evidence = predictor.priors[block].evidence
            if evidence > _STRONG and (jumps or predictor.directions_in_use(block) > _ROUGH):
                scan = partial(_breaks, view, block.term, k)
                yield Proposal(evidence / 10, ("breaks", block.term, k), scan)


class _PairResidual:
    """A predictor's residual at the rows, beside the functions that a pair and its inputs have."""

    def __init__(self, view: View, term: Term, k: int) -> None:
        model, sample, predictor = view.model, view.problem.sample, view.model.predictors[k]
        weight, design = view.working.weight[k], sample.design(model.blocks)
        posterior, self._dispersion = predictor.solution.posterior, predictor.dispersion
        blocks = [
            b for u in subsets(term) for b in model.by_term.get(u, []) if b in posterior.places
        ]
        functions = [posterior.directions(b, design.of(b)) for b in blocks]
        fits = [posterior.mean[posterior.places[b]] for b in blocks]
        self.score, shared = whitened(functions, fits, weight, weight * view.working.residual[k])
        self._weights = sample.weight, weight
        self._values = np.vstack([self.score, shared], dtype=np.float32).T.copy()

    def margin(self, nodes: Array, cell: Array, times: Array) -> Margin:
        """Sum on some nodes, for functions along them that multiply ``times``."""
        content = times.astype(np.float32), cell, np.arange(len(cell) + 1)
        sums = (csr_array(content, (len(cell), len(nodes))).T @ self._values).T.astype(float, "C")
        rows, mass = (np.bincount(cell, w * times**2, len(nodes)) for w in self._weights)
        return Margin(nodes, mass, sums[0], sums[1:], self._dispersion, rows)


def _breaks(view: View, term: Term, k: int) -> list[Block]:
    residual, cost = _PairResidual(view, term, k), entry_cost(view, 2) + np.log(_PLACES)
    least, (a, b) = view.threshold(k, 2 * cost), (view.inputs[j] for j in term)
    return [
        *_gates(view, residual, a, b, least, cost),
        *_gates(view, residual, b, a, least, cost),
        *_slanted(view, residual, (a, b), least, cost),
    ]


def _gates(
    view: View, residual: _PairResidual, x: Input, other: Input, least: float, cost: float
) -> Iterator[Block]:
    """Yield the breaks along x in the slope of the other input."""
    if not x.can_bend:
        return
    axis, points = view.scan.axes[x.position], view.problem.sample.points
    cell, share = points.locate(x.position, axis)
    cell = np.minimum(cell + (share > 0.5), len(axis.nodes) - 1)
    is_present = ~np.isnan(points.columns[x.position])
    for times in evaluate([other.features(1)], points)[:3] * is_present:
        margin = residual.margin(axis.nodes, cell, times)
        for found in find_breaks(x.break_shapes(margin.at(x, x.coordinates[0])), margin, least, 1):
            place = place_of(view, x, found, residual.score * times)
            yield _gate_block(x, other, found.shape, place, cost)


def _slanted(
    view: View, residual: _PairResidual, inputs: Sequence[Input], least: float, cost: float
) -> Iterator[Block]:
    """Yield the best break across a straight line, whose angle is found by bisection."""
    if any(x.scale.categorical or x.scale.has_missing or x.n_values < _ANGLES for x in inputs):
        return
    if not all(x.has_ends for x in inputs):
        return
    a, b = (
        x.scale.at(x.scale.linear, view.problem.sample.rows.columns[x.position]) for x in inputs
    )

    def scan(angle: float) -> tuple[float, float, str, float]:
        across = np.cos(angle) * a + np.sin(angle) * b
        nodes, step = np.linspace(across.min(), across.max() + 1e-9, _BINS, retstep=True)
        cell = np.rint((across - nodes[0]) / step).astype(np.intp)
        margin = residual.margin(nodes, cell, np.ones(len(a)))
        for shape, node, gain in find_breaks(BreakShapes(nodes), margin, 0.0, 1):
            return gain, angle, shape, nodes[node] + step / 2 * (shape == "jump")
        return 0.0, angle, "jump", 0.0

    step = np.pi / (2 * _ANGLES)
    best = max(map(scan, step * (np.arange(2 * _ANGLES) + 0.5)))
    # Even a line that is a little off shows much of its gain.
    if best[0] > least / 2:
        for _ in range(_ANGLES - 2):
            step /= 2
            best = max(best, scan(best[1] - step), scan(best[1] + step))
    if best[0] > least:
        yield _slanted_block(inputs, *best[1:], cost)


def _gate_block(x: Input, other: Input, shape: str, place: int, cost: float) -> Block:
    """Return a break along x, times a line or a curve of the other input."""
    near, functions = break_functions(x, shape, place)
    # The projection needs nodes all along the input.
    axis = merged(near, x.axis(_NODES // 3))
    functions = transfer(functions, (near,), (axis,))
    basis, places = orthonormal(functions, x.mass_on(axis))
    features = other.features(4)
    parts = [(x.position, axis, basis), (other.position, *features.axes, *features.factors)]
    scales = np.diag(1 / (1 + np.arange(len(features)) * (not other.scale.categorical)))
    roots = [scales] if other.scale.categorical else [scales[:, :1], scales]
    order = 1 if x.position < other.position else -1
    priors = [Prior(np.kron(*(at[:, None], root)[::order])) for at in places.T for root in roots]
    term, axes, factors = zip(*parts[::order], strict=True)
    key = "gate", term, x.position, place
    return Block(key, [Basis(term, axes, factors)], unit_priors(priors), cost, optional=True)


def _slanted_block(
    inputs: Sequence[Input], angle: float, shape: str, offset: float, cost: float
) -> Block:
    """Return a jump or kink across the line of this normal and offset, or one close to it."""
    axes = tuple(x.axis(_NODES) for x in inputs)
    a, b = (x.at(x.scale.linear, axis) for x, axis in zip(inputs, axes, strict=True))
    across = np.add.outer(np.cos(angle) * a, np.sin(angle) * b) - offset
    cell = np.maximum.outer(
        abs(np.cos(angle)) * np.gradient(a), abs(np.sin(angle)) * np.gradient(b)
    )
    shifted = across + np.array([-0.5, 0, 0.5])[:, None, None] * cell
    tables = np.clip(shifted / cell, -0.5, 0.5) if shape == "jump" else np.abs(shifted)
    term = tuple(x.position for x in inputs)
    priors = [Prior(root[:, None]) for root in np.eye(len(tables))]
    return Block(("slanted", term), [Basis(term, axes, (tables,))], priors, cost, optional=True)
