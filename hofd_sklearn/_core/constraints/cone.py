"""The most probable coefficients among those that keep the constraints.

Those form a cone with a face for each cell and each choice of the other inputs: far too many to
list. So the faces that the present solution breaks most are added round by round, as cutting
planes. The dual of the projection on the listed ones is a non-negative least squares.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear, nnls

from ..grid import Points
from ..model.basis import Basis
from ..model.block import Block, slices
from ..model.posterior import Posterior
from ..spec import Array
from .rises import Constraint, Table

#: The most rounds. What they leave is repaired afterwards.
_ROUNDS = 200
#: The most faces that a constraint adds in a round. Neighbouring cells give much the same one.
_NEW_FACES = 30
#: A face that has not held the solution for so many rounds is dropped.
_IDLE_ROUNDS = 3
#: The iterations of the least squares, for each face.
_ITERATIONS = 30


class Faces(NamedTuple):
    """The rises that must not be negative, as rows of ``slopes`` on the blocks' coefficients.

    ``inputs`` are those along which they are taken.
    """

    slopes: Array
    inputs: Array

    @classmethod
    def none(cls, blocks: Sequence[Block]) -> Faces:
        """Return no faces."""
        return cls(np.zeros((0, sum(block.size for block in blocks))), np.zeros(0, np.intp))

    def take(self, kept: Array) -> Faces:
        """Keep some of them."""
        return Faces(self.slopes[kept], self.inputs[kept])


class Nearest(NamedTuple):
    """A posterior whose mode was moved onto some faces, and what each added to its squares."""

    posterior: Posterior
    faces: Faces
    costs: Array


def nearest(
    posterior: Posterior, constraints: Sequence[Constraint], faces: Faces, tolerance: float
) -> Nearest:
    """Move the mode until no input's falls add up to the tolerance, starting with some faces."""
    root = posterior.root
    # In these coordinates the posterior is a unit normal, so the nearest point is the likeliest.
    to_coefficients, free = posterior.expanded(root), np.linalg.solve(root, posterior.mean)
    normals, idle = faces.slopes @ to_coefficients, np.zeros(len(faces.inputs))
    for remaining in reversed(range(_ROUNDS)):
        pushes = _pushes(normals, free)
        point = free + pushes @ normals
        coefficients = to_coefficients @ point
        broken = [_broken(c, posterior.blocks, coefficients, tolerance) for c in constraints]
        new = _joined([Faces.none(posterior.blocks), *broken])
        if not (remaining and len(new.inputs)):
            break
        idle = np.where(pushes > 0, 0, idle + 1)
        kept = idle < _IDLE_ROUNDS
        faces, idle = _joined([faces.take(kept), new]), np.pad(idle[kept], (0, len(new.inputs)))
        normals = np.vstack([normals[kept], new.slopes @ to_coefficients])
    # These add up to the squared distance, since the point lies on every face that pushes.
    costs, held = -pushes * (normals @ free), pushes > 0
    moved = replace(posterior, mean=root @ point, squares=posterior.squares + costs.sum())
    return Nearest(moved, faces.take(held), costs[held])


def _joined(parts: Sequence[Faces]) -> Faces:
    return Faces(*map(np.concatenate, zip(*parts, strict=True)))


def _pushes(normals: Array, point: Array) -> Array:
    """Return the multiples of the normals that bring a point into their cone."""
    if not normals.size:
        return np.zeros(len(normals))
    lengths = np.linalg.norm(normals, axis=1) + 1e-300
    try:
        pushes = nnls(normals.T / lengths, -point, maxiter=_ITERATIONS * len(normals))[0]
    except (RuntimeError, np.linalg.LinAlgError):
        # Nearly parallel faces can defeat the quick solver.
        pushes = lsq_linear(normals.T / lengths, -point, (0, np.inf), "bvls").x
    return np.asarray(pushes / lengths)


def _broken(
    constraint: Constraint, blocks: Sequence[Block], coefficients: Array, tolerance: float
) -> Faces:
    """Return the faces that some coefficients break most, one for each of some cells."""
    j, nodes = constraint.position, constraint.nodes
    bases = [basis for block in blocks for basis in block.bases]
    places = {
        b: own for b, own in zip(bases, slices([*map(len, bases)]), strict=True) if j in b.term
    }
    families = constraint.families(
        Table(basis.term, basis.axes, basis.tables(coefficients[own])[0])
        for basis, own in places.items()
    )
    falls = np.maximum(-constraint.least(families), 0.0)
    if falls.sum() <= tolerance:
        return Faces.none(blocks)
    # Cells that cut the whole fall into equal parts.
    parts = (np.arange(_NEW_FACES) + 0.5) / _NEW_FACES * falls.sum()
    cells = np.unique(np.searchsorted(np.cumsum(falls), parts))
    slopes = np.zeros((len(cells), len(coefficients)))
    for family in families:
        where = family.worst(cells)
        for basis, own in places.items():
            if basis.term in family.terms:
                low, high = (_at(basis, {**where, j: nodes[at]}) for at in (cells, cells + 1))
                slopes[:, own] = constraint.sign * (high - low).T
    return Faces(slopes, np.full(len(cells), j))


def _at(basis: Basis, columns: dict[int, Array]) -> Array:
    """Return a basis at some values of its inputs."""
    points = Points([columns[j] for j in basis.term])
    return replace(basis, term=tuple(range(len(basis.term)))).typed(float).at(points)
