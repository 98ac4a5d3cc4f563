"""Summing the deviance's quadratic expansion over batches of rows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import reduce
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..grid import Axes
from ..model.block import Block
from ..model.cross_products import CrossProducts, Expansion, Vector, add
from ..model.joint import JointModel
from ..model.levels import Levels
from ..model.likelihood import Likelihood
from ..near.correlation import Among
from ..spec import Array, Term
from .batch import Batch

#: The most values of the design that are weighted at a time, so that they stay in the cache.
_WEIGHTED = 2**20


class Request(NamedTuple):
    """Where to expand. The first ``n_known`` functions have their cross-products already.

    ``held`` are the working weights for the others', unless those are the present ones.
    The rows' own weights are summed on the ``grids``.
    """

    likelihood: Likelihood
    blocks: Sequence[Block]
    levels: Sequence[Levels]
    coefficients: Sequence[Vector]
    n_known: int
    held: Array | None
    grids: Mapping[Term, Axes]

    @classmethod
    def of(cls, model: JointModel, known: Expansion | None) -> Request:
        """Ask for what a model needs beyond the products that are known."""
        n_known = len(known.products[0].gram) if known else 0
        effects = model.blocks, model.levels
        return cls(model.likelihood, *effects, model.coefficients, n_known, None, {})


class Sums(NamedTuple):
    """``products`` are those of the new functions with all, for each set of working weights."""

    products: list[CrossProducts]
    scores: list[Vector]
    pearson: Array
    deviance: float
    masses: dict[Term, Array]


def sum_batch(request: Request, batch: Batch) -> Sums:
    """Sum over some rows."""
    # A step that goes far too far overflows. The line search then turns it down.
    with np.errstate(over="ignore", invalid="ignore"):
        parts = batch.parts(len(request.coefficients[0].functions))
        sums = reduce(add, (_sum_part(request, part) for part in parts))
    masses = {u: batch.points.spread(u, axes, batch.weight) for u, axes in request.grids.items()}
    products = [own._replace(gram=in_double(own.gram)) for own in sums.products]
    return sums._replace(products=products, masses=masses)


def assembled(request: Request, sums: Sums, known: Expansion | None, weights: Array) -> Expansion:
    """Return the expansion, from the sums over all rows and the products that were known."""
    products = list(map(_bordered, known.products, sums.products)) if known else sums.products
    responses, squares = [], []
    for k, (x, score) in enumerate(zip(request.coefficients, sums.scores, strict=True)):
        fitted = products[k if len(products) > 1 else 0].times(x)
        responses.append(add(fitted, score))
        squares.append(x.dot(fitted) + 2 * x.dot(score) + sums.pearson[k])
    masses = {u: (axes, sums.masses[u]) for u, axes in request.grids.items()}
    return Expansion(
        request.likelihood,
        request.blocks,
        request.levels,
        products,
        responses,
        np.array(squares),
        request.coefficients,
        weights,
        sums.deviance - float(sums.pearson.sum()),
        {**(known.masses if known else {}), **masses},
    )


def _sum_part(request: Request, batch: Batch) -> Sums:
    design, indicators = batch.design(request.blocks), list(map(batch.evaluated, request.levels))
    eta = batch.eta(request.blocks, request.levels, request.coefficients)
    weights, residual, deviance = request.likelihood.working(batch, eta)
    score = weights * residual
    scores = [
        Vector(sums, [levels @ own for levels in indicators])
        for sums, own in zip(design.sums(score), score, strict=True)
    ]
    functions, n_known = design.functions, request.n_known
    weights = weights if request.held is None else request.held
    products = [_products(functions, n_known, indicators, weight) for weight in weights]
    if correlations := request.likelihood.correlations:
        near = [own.among(batch, request.levels) if own else None for own in correlations]
        count = max(len(products), len(near))
        each = islice(zip(cycle(products), cycle(weights), cycle(near)), count)
        products = [
            _with_shared(own, functions, indicators, weight, among) for own, weight, among in each
        ]
    return Sums(products, scores, (score * residual).sum(axis=1), float(deviance.sum()), {})


def _products(
    functions: Array, n_known: int, indicators: Sequence[csr_array], weight: Array
) -> CrossProducts:
    old, new, root = (
        functions[:n_known],
        functions[n_known:],
        np.sqrt(weight, dtype=functions.dtype),
    )
    gram, is_weighted = np.zeros((len(new), len(functions)), new.dtype), (root != 1).any()
    step = max(_WEIGHTED // max(len(new), 1), 1024) if is_weighted else len(weight)
    for start in range(0, len(weight) if len(new) else 0, step):
        rows = slice(start, start + step)
        scaled = new[:, rows] * root[rows] if is_weighted else new
        gram[:, n_known:] += scaled @ scaled.T
        if n_known:
            if is_weighted:
                scaled *= root[rows]
            gram[:, :n_known] += scaled @ old[:, rows].T
    return CrossProducts(gram, *level_products(new, indicators, weight, overlaps=not n_known))


def level_products(
    functions: Array, indicators: Sequence[csr_array], weight: Array, overlaps: bool
) -> tuple[list[Array], list[list[csr_array]]]:
    """Return the products of the effects of many levels with some functions, and each other."""
    weighted = [csr_array(levels * weight) for levels in indicators]
    each_other = [[a @ b.T for b in indicators] for a in weighted] if overlaps else []
    return [levels @ functions.T for levels in weighted], each_other


def _with_shared(
    products: CrossProducts,
    functions: Array,
    indicators: Sequence[csr_array],
    weight: Array,
    among: Among | None,
) -> CrossProducts:
    """Add the products over the pairs of near rows."""
    if among is None:
        return products
    pooling = among.pooling.astype(functions.dtype)
    pooling.data *= np.sqrt(weight)[pooling.indices]
    n_new, levels = len(products.gram), [pooling @ own.T for own in indicators]
    pooled = pooling @ functions[: None if n_new else 0].T
    near = among.kernel.astype(functions.dtype) @ pooled[:, pooled.shape[1] - n_new :]
    gram = near.T @ pooled - among.share * products.gram if n_new else products.gram
    sums = [a.T @ near - among.share * own for a, own in zip(levels, products.sums, strict=True)]
    overlaps = [
        [a.T @ among.kernel @ b - among.share * own for b, own in zip(levels, line, strict=True)]
        for a, line in zip(levels, products.overlaps, strict=False)
    ]
    return products._replace(shared=[CrossProducts(gram, sums, overlaps)])


def in_double(gram: Array) -> Array:
    """Return the last rows of some products, with a diagonal that covers their rounding."""
    rounding, (n_new, size) = float(np.finfo(gram.dtype).eps), gram.shape
    gram = gram.astype(float, copy=False)
    gram[np.arange(n_new), np.arange(size - n_new, size)] *= 1 + 16 * rounding
    return gram


def _bordered(old: CrossProducts, new: CrossProducts) -> CrossProducts:
    if not len(new.gram):
        return old
    gram = np.block([[old.gram, new.gram[:, : len(old.gram)].T], [new.gram]])
    sums = [np.hstack(parts) for parts in zip(old.sums, new.sums, strict=True)]
    return CrossProducts(gram, sums, old.overlaps, list(map(_bordered, old.shared, new.shared)))
