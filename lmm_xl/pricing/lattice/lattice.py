"""A recombining lattice for one Brownian motion. Its clock is that motion's variance, not time."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lmm_xl.numerics.arrays import Floats, Ints
from lmm_xl.simulation.jit import compiled

# In standard deviations. The binomial lattice is there to be compared with trees that are not cut at all.
TRINOMIAL_REACH, BINOMIAL_REACH = 6.5, 15.0


class Forwards(NamedTuple):
    """Today's forwards plus the shift, by period. A period's bond grows by `floors` + `slopes` x that rate."""

    rates: Floats
    floors: Floats
    slopes: Floats

    def bonds(self) -> Floats:
        """Today's bonds to the start of each period and to the end of the last, in units of that last bond."""
        return np.append(np.cumprod((self.floors + self.slopes * self.rates)[::-1])[::-1], 1.0)

    def shares(self) -> Floats:
        """By period, the derivative of the log of its growth in the log of its rate.

        The forward's vol times this is its part in a bond's vol.
        """
        return self.slopes * self.rates / (self.floors + self.slopes * self.rates)


class Nodes(NamedTuple):
    """Shifted forwards and bonds on a lattice, by step that was asked for, period and node.

    Bonds are to each period's start, in units of the last bond, which comes last. Both are 0 for a period that is no
    longer needed, and beyond a step's nodes.
    """

    rates: Floats
    bonds: Floats


@dataclass(frozen=True, eq=False)
class Lattice:
    """The nodes and the transition probabilities of one Brownian motion.

    A step moves up by 0, 1 or 2 nodes, with the chances in its row of `moves`. Those nodes are `spacing` apart, and the
    mean move is `centre`. Step m has `sizes[m]` nodes, the lowest of which is `lows[m]` above the lowest path.
    """

    moves: Floats
    spacing: float
    centre: float
    variances: Floats
    lows: Ints
    sizes: Ints

    @classmethod
    def through(cls, variances: Floats, step: float, binomial: bool) -> tuple["Lattice", Ints]:
        """A lattice with steps of about the variance `step`, and its step at each of these rising variances.

        Binomial steps must be equal, so there the variances are rounded.
        """
        if binomial:
            stops = np.maximum(np.rint(variances / step), variances > 0).astype(np.int64)
            widths, spacing, centre, reach = np.full(stops[-1], step), 2 * step**0.5, 0.5, BINOMIAL_REACH
            moves = np.tile([0.5, 0.5, 0.0], (len(widths), 1))
        else:
            gaps = np.diff(variances, prepend=0.0)
            counts = np.maximum(np.rint(gaps / step), gaps > 1e-9 * step).astype(np.int64)
            stops, widths = counts.cumsum(), np.repeat(gaps / np.maximum(counts, 1), counts)
            # A chance of a sixth each way would give a step a normal's fourth moment too.
            square = max(3 * widths @ widths / widths.sum(), 1.5 * widths.max()) if len(widths) else step
            spacing, centre, reach = float(square) ** 0.5, 1.0, TRINOMIAL_REACH
            moves = widths[:, None] / square * [0.5, -1.0, 0.5] + [0.0, 1.0, 0.0]
        passed = np.append(0.0, widths.cumsum())
        middles = centre * np.arange(len(passed))
        lows = np.maximum(np.floor(middles - reach * np.sqrt(passed) / spacing), 0)
        # The edges move out by at most one node a step, so that every node can be reached.
        lows = np.maximum.accumulate(lows)
        sizes = (2 * (middles - lows) + 1).astype(np.int64)
        return cls(moves, spacing, centre, passed, lows.astype(np.int64), sizes), stops

    @property
    def steps(self) -> int:
        """The number of steps."""
        return len(self.moves)

    @cached_property
    def width(self) -> int:
        """The number of nodes at the widest step."""
        return int(self.sizes.max())

    @cached_property
    def chances(self) -> Floats:
        """The probability of reaching each node, by step and node."""
        return _chances(self.moves, self.lows, self.sizes, self.width)

    def levels(self, step: int) -> Floats:
        """The value of the Brownian motion at each node of a step."""
        return np.asarray((self.lows[step] + np.arange(self.sizes[step]) - self.centre * step) * self.spacing)

    def expected(self, values: Floats, step: int, earlier: int) -> Floats:
        """The conditional mean of each row of values at one step, at the nodes of an earlier step."""
        return _back(np.ascontiguousarray(values), self.moves, self.lows, self.sizes, step, earlier)

    def spread(self, chances: Floats, step: int, later: int) -> Floats:
        """The probabilities at the nodes of a later step, from those at the nodes of this one."""
        return _forth(chances, self.moves, self.lows, self.sizes, step, later)


@compiled
def _forth(chances: Floats, moves: Floats, lows: Ints, sizes: Ints, step: int, later: int) -> Floats:
    now = chances.copy()
    for m in range(step, later):
        then = np.zeros(len(now))
        for node in range(sizes[m]):
            for move in range(3):
                child = node + move + lows[m] - lows[m + 1]
                if 0 <= child < sizes[m + 1]:
                    then[child] += moves[m, move] * now[node]
        now = then
    return now


@compiled
def _chances(moves: Floats, lows: Ints, sizes: Ints, width: int) -> Floats:
    chances = np.zeros((len(lows), width))
    chances[0, 0] = 1.0
    for m in range(len(moves)):
        chances[m + 1] = _forth(chances[m], moves, lows, sizes, m, m + 1)
    return chances


@compiled
def _back(values: Floats, moves: Floats, lows: Ints, sizes: Ints, step: int, earlier: int) -> Floats:
    """A move off the edge stays on it."""
    found, padded = values.copy(), np.empty(values.shape[1] + 6)
    for row in found:
        for m in range(step - 1, earlier - 1, -1):
            size, skip = sizes[m + 1], 2 + lows[m] - lows[m + 1]
            for node in range(size + 6):
                padded[node] = row[min(max(node - 2, 0), size - 1)]
            down, level, up = moves[m, 0], moves[m, 1], moves[m, 2]
            row[:] = 0.0
            for node in range(sizes[m]):
                row[node] = down * padded[node + skip] + level * padded[node + skip + 1] + up * padded[node + skip + 2]
    return found


@compiled
def above_zero(gains: Floats, sizes: Ints, smooth: bool) -> tuple[Floats, Floats]:
    """Two tables by row and node: max(gain, 0), and the share of the node on which the gain is above 0.

    With `smooth`, the two nodes around a zero make up for what a sum over nodes misses of the integral (the first term
    of Euler and Maclaurin). Without it, a price swings as the nodes pass over the strike.
    """
    values, taken = np.maximum(gains, 0.0), (gains > 0).astype(np.float64)
    for row in range(len(gains) if smooth else 0):
        for node in range(sizes[row] - 1):
            low, high = gains[row, node], gains[row, node + 1]
            if (low > 0) != (high > 0):
                share = low / (low - high)
                for side, weight in ((node, 1 - share), (node + 1, share)):
                    values[row, side] += weight * abs(high - low) * (share * share - share + 1 / 6) / 2
                taken[row, node + (share > 0.5)] += (0.5 - share) if high > 0 else (share - 0.5)
    return values, taken
