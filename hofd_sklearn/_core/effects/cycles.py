"""What varies too fast for a curve's cosines: a cycle, or detail that calls for more of them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..model.block import Block
from ..model.input import Input
from ..spec import Array
from .breaks import Margin
from .curves import single_block

#: The most cycles sought along an input, and the nodes that each gets.
_MOST_CYCLES, _NODES_PER_CYCLE = 256, 16


def periodogram(t: Array, margin: Margin) -> tuple[Array, Array]:
    """Return numbers of cycles along the coordinate t, and the log likelihood ratio of each."""
    bins, padding = 8 * _MOST_CYCLES, 4
    cell = np.rint((t - t[0]) / (t[-1] - t[0]) * bins).astype(np.intp)
    most = min(_MOST_CYCLES, len(t) // 4)
    waves = np.fft.rfft(np.bincount(cell, margin.sums), padding * bins)[: padding * most]
    return np.arange(len(waves)) / padding, np.abs(waves) ** 2 / (margin.noise * margin.mass.sum())


def cycle_block(x: Input, cycles: float, cost: float) -> list[Block]:
    """Return a wave along the input. Its phase and size may drift, which mends its frequency."""
    t = x.scale.linear
    axis = x.axis(int(_NODES_PER_CYCLE * cycles) + 1, t)
    along = (x.at(t, axis) - t[0]) / (t[-1] - t[0]) - 0.5
    wave = np.exp(2j * np.pi * cycles * along) * along ** np.arange(3)[:, None]
    functions = x.centred(axis, np.concatenate([wave.real, wave.imag]))
    choices = [functions * np.tile(drift ** np.arange(3), 2)[:, None] for drift in (0.1, 0.5, 2)]
    block = single_block("cycle", x, axis, choices, cost)
    return [replace(block, key=(*block.key, round(cycles)))]
