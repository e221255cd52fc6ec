"""Instantaneous volatility structures.

Forward i, counted from the first that has yet to fix, lives until `resets[i]`. Step k runs from the reset before
`resets[k]` (or from 0) to that one.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lmm_xl.numerics.arrays import Floats, Ints, Values


class Volatility(ABC):
    """The instantaneous vol of each forward through time. A stored model holds its `name` and its fields."""

    name: ClassVar[str]
    nodes: ClassVar[int] = 1  # Gauss-Legendre points that integrate one step to rounding error
    rolls: ClassVar[bool] = False  # whether loadings go by the steps left to the reset, and not by forward

    @abstractmethod
    def at(self, resets: Floats, times: Floats) -> Floats:
        """Decimal vols by forward and time, with times in years. Those after a forward's reset are never used."""

    def parameters(self) -> dict[str, float]:
        """The few numbers that describe the structure, where there are such."""
        return {}


def quadrature(edges: Floats, nodes: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre times and weights, `nodes` to a step, that integrate over the steps between `edges`."""
    x, weights = np.polynomial.legendre.leggauss(nodes)
    widths = np.diff(edges)[:, None]
    return (edges[:-1, None] + widths * (x + 1) / 2).ravel(), (widths * weights / 2).ravel()


def _steps(resets: Floats, times: Floats) -> Ints:
    return np.minimum(np.searchsorted(resets, times), len(resets) - 1)


@dataclass(frozen=True, eq=False)
class Constant(Volatility):
    """One vol for each forward, for life (Klynsmith 2011, 5.3.3)."""

    name = "constant"
    vols: Floats

    def at(self, resets: Floats, times: Floats) -> Floats:
        """Each forward's one vol, by forward and time."""
        return np.repeat(self.vols[:, None], len(times), axis=1)


@dataclass(frozen=True, eq=False)
class TimeToMaturity(Volatility):
    """One vol for each number of steps left to the reset, the last step first (Klynsmith 2011, 5.3.2)."""

    name = "time to maturity"
    vols: Floats

    def at(self, resets: Floats, times: Floats) -> Floats:
        """The vol for the steps that are left to the reset, by forward and time."""
        return np.asarray(self.vols[np.maximum(np.arange(len(resets))[:, None] - _steps(resets, times), 0)])


@dataclass(frozen=True, eq=False)
class Homogeneous(TimeToMaturity):
    """Vols and correlations that depend only on the steps left (Gatarek, Bachert and Maksymiuk 2006, 4.4)."""

    name = "time homogeneous"
    rolls = True


@dataclass(frozen=True, eq=False)
class Separable(TimeToMaturity):
    """A scale for each forward, times a vol for each number of steps left (Klynsmith 2011, 5.3.4)."""

    name = "separable"
    scales: Floats

    def at(self, resets: Floats, times: Floats) -> Floats:
        """The forward's scale times the vol for the steps that are left, by forward and time."""
        return self.scales[:, None] * super().at(resets, times)


@dataclass(frozen=True, eq=False)
class Separated(Constant):
    """A vol for each forward, times a pace for each step (Gatarek, Bachert and Maksymiuk 2006, 4.5)."""

    name = "separated"
    paces: Floats

    def at(self, resets: Floats, times: Floats) -> Floats:
        """The forward's vol times the step's pace, by forward and time."""
        return np.outer(self.vols, self.paces[_steps(resets, times)])


@dataclass(frozen=True, eq=False)
class Cascade(Volatility):
    """One vol for each swaption of a cascade calibration. It may be negative.

    In turn, each vol fills the entries of the table by forward and step that are still empty, among its swap's forwards
    and the steps to its expiry. The swap's first and last period are counted from spot.
    """

    name = "cascade"
    first_periods: Floats
    last_periods: Floats
    vols: Floats

    def settled(self, count: int) -> Floats:
        """The vols that the swaptions set, by forward and step; NaN where no swaption depends on the entry."""
        table = np.full((count, count), np.nan)
        for first, last, vol in zip(self.first_periods, self.last_periods, self.vols, strict=True):
            block = table[int(first) - 1 : int(last), : int(first)]
            block[np.isnan(block)] = vol
        return table

    def at(self, resets: Floats, times: Floats) -> Floats:
        """The settled vols, with the gaps filled, by forward and time.

        A gap takes the size of the last settled vol that was as far from its reset, or else of the next.
        """
        count = len(resets)
        table = self.settled(count)
        for left in range(count):
            steps = np.arange(count - left)
            line = table[steps + left, steps]
            known = np.flatnonzero(~np.isnan(line))
            if len(known):
                donors = line[known[np.maximum(known.searchsorted(steps) - 1, 0)]]
            else:
                donors = table[steps + left - 1, steps]
            table[steps + left, steps] = np.where(np.isnan(line), abs(donors), line)
        return np.tril(table)[:, _steps(resets, times)]


def hats(knots: Floats, x: Floats) -> Floats:
    """Weights of linear interpolation, level outside the knots, on a new last axis."""
    return np.stack([np.interp(x, knots, unit) for unit in np.eye(len(knots))], axis=-1)


@dataclass(frozen=True, eq=False)
class Surface(Volatility):
    """Log vol bilinear in calendar time and time to reset, read at the middle of each step and held through it."""

    name = "surface"
    time_knots: Floats
    reset_knots: Floats
    log_vols: Floats

    def basis(self, resets: Floats) -> tuple[Floats, Floats]:
        """The knots' weights: by step and time knot, and by step, forward and reset knot."""
        middles = resets - np.diff(resets, prepend=0) / 2
        return hats(self.time_knots, middles), hats(self.reset_knots, resets - middles[:, None])

    def at(self, resets: Floats, times: Floats) -> Floats:
        """The surface at the middle of each time's step, by forward and time."""
        steps = _steps(resets, times)
        middles = (resets - np.diff(resets, prepend=0) / 2)[: steps.max(initial=0) + 1]
        rows = zip(middles, hats(self.time_knots, middles) @ self.log_vols, strict=True)
        logs = np.transpose([np.interp(resets - middle, self.reset_knots, row) for middle, row in rows])
        return np.asarray(np.exp(logs)[:, steps])


def abcd(a: Values, b: Values, c: Values, d: Values, left: Floats) -> Floats:
    """Rebonato's humped vol, (a + b u) exp(-c u) + d, for u years `left` to the reset."""
    return np.asarray((a + b * left) * np.exp(-c * left) + d)


@dataclass(frozen=True, eq=False)
class Abcd(Volatility):
    """A scale for each forward, times the `abcd` curve of the years left to its reset (Klynsmith 2011, 5.4.8)."""

    name = "abcd"
    nodes = 16
    a: float
    b: float
    c: float
    d: float
    scales: Floats

    def at(self, resets: Floats, times: Floats) -> Floats:
        """The scaled abcd curve, by forward and time."""
        return self.scales[:, None] * abcd(self.a, self.b, self.c, self.d, np.maximum(resets[:, None] - times, 0))

    def parameters(self) -> dict[str, float]:
        """The curve's a, b, c and d, by name."""
        return {"a": self.a, "b": self.b, "c": self.c, "d": self.d}


@dataclass(frozen=True, eq=False)
class SteppedAbcd(Abcd):
    """An abcd vol that is held at its mid-step value through each step, so a simulation needs no further factors."""

    name = "stepped abcd"
    nodes = 1

    def at(self, resets: Floats, times: Floats) -> Floats:
        """The scaled abcd curve at the middle of each time's step, by forward and time."""
        return super().at(resets, (resets - np.diff(resets, prepend=0) / 2)[_steps(resets, times)])


def sines(epsilons: Floats, horizon: float, times: Floats) -> Floats:
    """The damped sum of sines g(t) of Klynsmith 2011, 5.4.12, at times in years.

    The decay is a last parameter of its own. Leading axes of `epsilons` broadcast.
    """
    count = epsilons.shape[-1] - 2
    angles = np.pi / horizon * np.arange(1, count + 1)[:, None] * times
    sizes, phases = epsilons[..., :count], epsilons[..., 1 : count + 1]
    waves = (sizes * np.cos(phases)) @ np.sin(angles) + (sizes * np.sin(phases)) @ np.cos(angles)
    return np.asarray(waves * np.exp(-epsilons[..., -1:] * times))


@dataclass(frozen=True, eq=False)
class AbcdG(Abcd):
    """An abcd vol times a function of calendar time, |g(t)|, until `last_expiry`.

    Nothing fits g beyond that, where it may explode, so there it is 1.
    """

    name = "abcd-g"
    epsilons: Floats
    horizon: float
    last_expiry: float

    def at(self, resets: Floats, times: Floats) -> Floats:
        """The scaled abcd curve times |g(t)|, by forward and time."""
        g = abs(sines(self.epsilons, self.horizon, np.minimum(times, self.last_expiry)))
        return super().at(resets, times) * np.where(times <= self.last_expiry, g, 1.0)

    def parameters(self) -> dict[str, float]:
        """The curve's a, b, c and d, and the epsilons of g, by name."""
        return super().parameters() | {f"epsilon {i}": float(value) for i, value in enumerate(self.epsilons, 1)}


STRUCTURES: dict[str, type[Volatility]] = {
    s.name: s
    for s in (Constant, TimeToMaturity, Homogeneous, Separable, Separated, Cascade, Surface, Abcd, SteppedAbcd, AbcdG)
}
