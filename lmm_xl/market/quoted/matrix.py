"""Interpolation in a matrix of swaptions, by expiry and tenor, which may have holes."""

import numpy as np

from lmm_xl.numerics.arrays import Floats, Ints

from .guesses import past_ends
from .knots import neighbours


class Matrix:
    """Bilinear weights on some `nodes`, each of which has an expiry and a tenor in years. It is flat past its edges.

    A hole is filled from the tenors on either side, or else from the expiries, or else from the nearest tenor.
    """

    def __init__(self, nodes: Ints, expiries: Floats, tenors: Floats) -> None:
        self.expiries, rows = np.unique(expiries[nodes], return_inverse=True)
        self.tenors, columns = np.unique(tenors[nodes], return_inverse=True)
        quoted = np.full((len(self.expiries), len(self.tenors)), -1)
        quoted[rows, columns] = nodes
        self._nodes, self._weights, self._doubts = _along_rows(quoted, self.tenors)
        if self._doubts.any():
            down = [each.swapaxes(0, 1) for each in _along_rows(quoted.T, self.expiries)]
            better = (self._doubts > 0) & (down[2] == 0)
            self._nodes[better], self._weights[better], self._doubts[better] = (each[better] for each in down)

    def weights(self, expiries: Floats, tenors: Floats) -> tuple[Ints, Ints, Floats]:
        """Three arrays with an entry for each node that an option reads: the option, the node and its weight."""
        cells, shares = self._corners(expiries, tenors)
        weights = (shares[..., None] * self._weights[cells]).reshape(len(expiries), -1)
        options, places = np.nonzero(weights)
        return options, self._nodes[cells].reshape(weights.shape)[options, places], weights[options, places]

    def doubts(self, expiries: Floats, tenors: Floats) -> tuple[Floats, Floats]:
        """The share of each option's vol that is in doubt because its expiry, or its tenor, is outside the quotes."""
        cells, shares = self._corners(expiries, tenors)
        holes = (shares * self._doubts[cells]).sum(axis=(1, 2))
        return past_ends(expiries, self.expiries), past_ends(tenors, self.tenors) + holes

    def _corners(self, expiries: Floats, tenors: Floats) -> tuple[tuple[Ints, Ints], Floats]:
        (rows, down), (columns, across) = neighbours(self.expiries, expiries), neighbours(self.tenors, tenors)
        return (rows[:, :, None], columns[:, None, :]), down[:, :, None] * across[:, None, :]


def _along_rows(quoted: Ints, knots: Floats) -> tuple[Ints, Floats, Floats]:
    """For each cell: the two nodes of its row that give it, their weights, and the doubt if it lies outside them."""
    nodes, weights, doubts = [], [], []
    for row in quoted:
        pairs, shares = neighbours(knots[row >= 0], knots)
        nodes.append(row[row >= 0][pairs])
        weights.append(shares)
        doubts.append(past_ends(knots, knots[row >= 0]))
    return np.array(nodes), np.array(weights), np.array(doubts)
