"""How each swaption's variance is made up of the model's steps and forwards."""

from dataclasses import dataclass

import numpy as np

from lmm_xl.calibration.problem import Problem
from lmm_xl.model.swaptions import Swaps
from lmm_xl.numerics.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Block:
    """Swaptions of one expiry, over some steps in which their `weights`, by swaption and forward, stay the same."""

    swaptions: Ints
    steps: slice
    forwards: slice
    weights: Floats

    def variances(self, covariance: Floats) -> Floats:
        """The swap rates' variances, for a covariance of the block's forwards."""
        return np.asarray(np.einsum("qi,qi->q", self.weights @ covariance, self.weights))


class Spans:
    """The swaptions in `blocks`, each of which has only the steps and forwards that its own depend on.

    By step and swaption, `shares` are each step's part of its life, and `cut` marks a step that its expiry cuts short.
    `rows` says which of those off-grid expiries each swaption has.
    """

    def __init__(self, problem: Problem, swaps: Swaps, steps: int) -> None:
        edges = problem.periods.resets[: steps + 1, None]
        widths = np.diff(np.minimum(edges, swaps.expiries), axis=0)
        self.shares, self.cut = widths / swaps.expiries, (edges[:-1] < swaps.expiries) & (swaps.expiries < edges[1:])
        self.rows = 1.0 * (swaps.expiries[:, None] == np.unique(swaps.expiries[self.cut.any(axis=0)]))
        by_period = swaps.by_period(problem.options.shift)
        # The stub moves as the next forward does, less the decay of a compounded rate.
        stubs = by_period.T[:steps] * (1 - problem.periods.arrears * widths / np.diff(edges, axis=0) / 2)
        held = abs(by_period) > 1e-13 * abs(by_period).max(axis=1, keepdims=True)
        ends = np.maximum(len(problem.resets) - held[:, ::-1].argmax(axis=1), swaps.first)
        self.blocks: list[Block] = []
        for expiry in np.unique(swaps.expiries):
            own = np.flatnonzero(swaps.expiries == expiry)
            last = int(swaps.first[own[0]]) - 1
            short = 3 * (ends[own] - last) <= ends[own].max() - last  # apart, as the work goes by the length squared
            for rows in filter(len, (own[short], own[~short])):
                forwards = slice(max(last - 1, 0), int(ends[rows].max()))
                weights, whole = by_period[rows, 1:][:, forwards], last + 1
                if self.cut.any() and swaps.between[rows].any():
                    with_stub, whole = weights.copy(), last
                    with_stub[:, last - forwards.start] += stubs[last, rows]
                    self.blocks.append(Block(rows, slice(last, last + 1), forwards, with_stub))
                if whole:
                    self.blocks.append(Block(rows, slice(whole), forwards, weights))
