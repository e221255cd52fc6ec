"""The one-factor LIBOR Markov-functional model (Gatarek, Bachert and Maksymiuk 2006, chapter 11).

From the last period back, each fixing is the rising function of the node that makes its digital caplets Black's.
"""

import numpy as np
from scipy.special import ndtri

from lmm_xl.numerics.arrays import Floats, Ints

from .lattice import Forwards, Lattice, Nodes

FARTHEST_SCORE = 37.0  # a double holds no normal tail beyond it


def markov_nodes(
    lattice: Lattice, forwards: Forwards, deviations: Floats, fixings: Ints, stops: Ints, firsts: Ints, way: str
) -> Nodes:
    """The Markov-functional model's forwards and bonds at the rising steps `stops`, each from its period in `firsts`.

    Each period fixes at its step in `fixings`, where the log of its shifted rate has the standard deviation in
    `deviations`. `way` is the setting `markov construction`.
    """
    count, width = len(deviations), lattice.width
    rates, bonds = np.zeros((len(stops), count, width)), np.zeros((len(stops), count + 1, width))
    held, first, now = np.zeros((count + 1, width)), count, int(fixings[-1])
    held[count], today = 1.0, forwards.bonds()
    for step in np.union1d(fixings[firsts[0] :], stops)[::-1].tolist():
        held[first:], now, size = lattice.expected(held[first:], now, step), step, lattice.sizes[step]
        while first > firsts[0] and fixings[first - 1] == step:
            first, after = first - 1, held[first, :size]
            weights = lattice.chances[step, :size] * after
            rate = forwards.rates[first] * _fixing(weights / today[first + 1], deviations[first], way)
            held[first, :size] = after * (forwards.floors[first] + forwards.slopes[first] * rate)
        for row in range(*stops.searchsorted([step, step + 1])):
            live = firsts[row]
            bonds[row, live:, :size] = held[live:, :size]
            growth = held[live:-1, :size] / held[live + 1 :, :size]
            rates[row, live:, :size] = (growth - forwards.floors[live:, None]) / forwards.slopes[live:, None]
    return Nodes(rates, bonds)


def _fixing(weights: Floats, deviation: float, way: str) -> Floats:
    """A fixing over its forward, by node. `weights` are the nodes' chances under the measure of its payment.

    Gatarek's constructions miss the forwards a little, so with them these do not quite add up to 1.
    """
    if len(weights) == 1:
        return np.ones(1)
    above = weights[::-1].cumsum()[::-1]
    if way == "matched":
        # Each tail from its own sum, as 1 less the other would have no digits left.
        below, above = weights.cumsum() - weights / 2, above - weights / 2
        scores = np.maximum(ndtri(np.minimum(below, above)), -FARTHEST_SCORE) * np.where(below < above, 1, -1)
        rates = np.exp(deviation * scores / np.sqrt(weights @ (scores - weights @ scores) ** 2))
        return np.asarray(rates / (weights @ rates))
    scores = np.clip(-ndtri(np.minimum(above, 1)), -FARTHEST_SCORE, FARTHEST_SCORE)
    edges: Floats = np.exp(deviation * scores - deviation**2 / 2)
    return edges if way == "edge" else (edges + np.append(edges[1:], 2 * edges[-1] - edges[-2])) / 2
