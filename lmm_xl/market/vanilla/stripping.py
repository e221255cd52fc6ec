"""Caplet vols from flat cap vols (Klynsmith 2011, 7.2).

Arrays here run over the caplets: entry j is period j + `periods.first`, and also the cap that ends with it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from lmm_xl.diagnostics import LmmError, located
from lmm_xl.numerics.arrays import Floats, Ints

from .formulas import VolType
from .periods import Caps, Periods
from .quotes import Quote, cap_strike


@dataclass(frozen=True, eq=False)
class Stripped:
    """For each caplet: the strike and the flat vol of the cap that ends with it, and its own vol, as decimals."""

    strikes: Floats
    caplet_vols: Floats
    problem: "_Problem"

    @cached_property
    def cap_vols(self) -> Floats:
        """The flat vols, which take longer to find than the caplets' own."""
        return self.problem.flat_vols(np.arange(1, len(self.caplet_vols) + 1), self.caplet_vols)


@dataclass(frozen=True, eq=False)
class _Problem:
    periods: Periods
    known: Floats  # vols of the first caplets, which are quoted directly
    caps: Sequence[Quote]  # by maturity, each longer than the known caplets
    ends: Ints  # the number of caplets in each of those caps
    strikes: Floats
    cap_type: VolType
    caplet_type: VolType

    def strips(self, ends: Ints, start: int = 0, strikes: Floats | None = None) -> Caps:
        """The caplets from `start` up to each end."""
        first = self.periods.first
        strikes = self.strikes[ends - 1] if strikes is None else strikes
        return Caps(self.periods, np.full(len(ends), start + first), ends + first - 1, strikes)

    def flat_vols(self, ends: Ints, caplet_vols: Floats) -> Floats:
        caps = self.strips(ends)
        return caps.flat_vols(self.cap_type, caps.values(self.caplet_type, caplet_vols))

    @cached_property
    def quoted_values(self) -> Floats:
        return self.strips(self.ends).values(self.cap_type, np.array([[cap.vol] for cap in self.caps]))

    def refuse(self, index: int, dear: bool, remedy: str = "") -> LmmError:
        """The error for a cap whose last caplets would need an impossible price."""
        cap = self.caps[index]
        if self.quoted_values[index] < 1e-250:
            return LmmError("at this strike and vol the cap has no time value. Remove the quote.", cap.place)
        before = f"{self.caps[index - 1].vol:.2%} at {self.caps[index - 1].tenor}" if index else "the shorter caplets"
        outcome = "a caplet price above what any vol gives" if dear else "a negative caplet price (in time value)"
        return LmmError(
            f"a vol of {cap.vol:.2%} after {before} implies {outcome}. Check both quotes{remedy}.", cap.place
        )


def strip_caplets(
    periods: Periods, quotes: Sequence[Quote], method: str, caplet_type: VolType | None = None
) -> Stripped:
    """The caplet vols that reprice one quote for each cap and caplet, by a method of `STRIPPINGS`.

    Caplet quotes come first, and caps fill the rest up to the longest. The vols are of `caplet_type`, or else of the
    quotes' own type.
    """
    problem = _pose(periods, quotes, caplet_type)
    vols = STRIPPINGS[method](problem) if problem.caps else problem.known
    return Stripped(problem.strikes, vols, problem)


def check_cap_quote(quote: Quote, periods: Periods) -> None:
    """Raise an error if a cap's or a caplet's type of vol cannot describe its strike or one of its forwards."""
    first, last = quote.span(periods.timeline.conventions.period)
    lowest = first + int(periods.forwards[first : last + 1].argmin())
    with located(quote.place):
        quote.vol_type.check(periods.forwards[lowest], f"forward (from {periods.tenor(lowest)})")
        quote.vol_type.check(cap_strike(quote, periods), "strike")


def _pose(periods: Periods, quotes: Sequence[Quote], caplet_type: VolType | None) -> _Problem:
    period = periods.timeline.conventions.period
    ordered = sorted(quotes, key=lambda quote: quote.span(period)[1])
    caplet_type = caplet_type or ordered[-1].vol_type
    for quote in ordered:
        check_cap_quote(quote, periods)
    caplets = [quote for quote in ordered if quote.instrument == "caplet"]
    known = _fill_caplets(periods, caplets, caplet_type) if caplets else np.empty(0)

    def count(quote: Quote) -> int:
        return quote.span(period)[1] + 1 - periods.first

    caps = [quote for quote in ordered if quote.instrument == "cap" and count(quote) > len(known)]
    ends, money = np.array([count(cap) for cap in caps], dtype=np.int64), periods.cap_strikes[periods.first :]

    # A cap between two quotes takes the strike of the later one.
    strikes = money[: count(ordered[-1])].copy()
    for quote in reversed(caplets + caps):
        strikes[: count(quote)] = money[: count(quote)] if quote.strike is None else quote.strike
    cap_type = caps[0].vol_type if caps else caplet_type
    for cap in caps:
        if cap.vol_type != cap_type and cap.vol_type.name == cap_type.name:
            raise LmmError("its shift differs from that of shorter caps. Quote every cap with one shift.", cap.place)
        if cap.vol_type != cap_type:
            raise LmmError(
                f"it is {cap.vol_type.name}, and shorter caps are {cap_type.name}. Quote every cap in one vol type.",
                cap.place,
            )
    lowest = periods.first + int(periods.forwards[periods.first :][: len(strikes)].argmin())
    with located(ordered[-1].place):
        caplet_type.check(periods.forwards[lowest], f"forward (from {periods.tenor(lowest)})")
        caplet_type.check(strikes.min(), "strike")
    return _Problem(periods, known, caps, ends, strikes, cap_type, caplet_type)


def _fill_caplets(periods: Periods, caplets: Sequence[Quote], vol_type: VolType) -> Floats:
    """Quoted caplet vols, linear between the quotes and level before the first."""
    index = [quote.span(periods.timeline.conventions.period)[0] for quote in caplets]
    vols = [quote.vol for quote in caplets]
    for position, (quote, i) in enumerate(zip(caplets, index, strict=True)):
        if quote.vol_type != vol_type:
            option = periods.forwards[i], cap_strike(quote, periods), periods.expiries[i]
            with located(quote.place):
                vol_type.check(option[0], "forward")
                vol_type.check(option[1], "strike")
            vols[position] = float(vol_type.implied(quote.vol_type.time_value(*option, quote.vol), *option))
            if np.isnan(vols[position]):
                raise LmmError(f"no {vol_type.name} vol gives this price. Use a larger shift.", quote.place)
    return np.interp(np.arange(periods.first, index[-1] + 1), index, vols)


def spline_vols(periods: Periods, ends: Ints, nodes: Sequence[int], vols: Sequence[float] | Floats) -> Floats:
    """A natural cubic in the time from today to each cap's tenor, as QuantLib's cap vol surface has it."""
    from scipy.interpolate import CubicSpline

    timeline = periods.timeline
    times = timeline.option_time(
        timeline.roll(timeline.today, (np.arange(ends[-1] + 1) + periods.first) * timeline.conventions.period.months)
    )
    if len(nodes) < 2:
        return np.full(len(ends), vols[0])
    return np.asarray(np.maximum(CubicSpline(times[list(nodes)], vols, bc_type="natural")(times[ends]), 0))


def _interpolated(problem: _Problem, spline: bool = False) -> Floats:
    """Flat vols linear in the period count; each caplet is then the difference of two caps at one strike."""
    periods, start, count = problem.periods, len(problem.known), len(problem.strikes)
    nodes, node_vols = list(problem.ends), [cap.vol for cap in problem.caps]
    if start:
        nodes, node_vols = [start, *nodes], [problem.flat_vols(np.array([start]), problem.known)[0], *node_vols]
    ends = np.arange(start + 1, count + 1)
    flat = spline_vols(periods, ends, nodes, node_vols) if spline else np.interp(ends, nodes, node_vols)
    values = problem.strips(ends).values(problem.cap_type, flat[:, None])
    used = slice(periods.first, periods.first + count)
    forwards, resets, annuities = periods.forwards[used], periods.expiries[used], periods.annuities[used]
    vol_type, strikes = problem.caplet_type, problem.strikes

    def earlier(vols: Floats, j: int) -> float:
        return float(annuities[:j] @ vol_type.time_value(forwards[:j], strikes[j], resets[:j], vols[:j]))

    vols = np.append(problem.known, np.empty(count - start))
    if (strikes[start:] == strikes[-1]).all():
        caplets = np.diff(values, prepend=earlier(vols, start)) / annuities[start:]
        vols[start:] = vol_type.implied(caplets, forwards[start:], strikes[-1], resets[start:])
    else:
        caplets = np.empty(count - start)
        for j in range(start, count):
            caplets[j - start] = (values[j - start] - earlier(vols, j)) / annuities[j]
            vols[j] = vol_type.implied(caplets[j - start], forwards[j], strikes[j], resets[j])
    if np.isnan(vols).any():
        _piecewise_constant(problem)  # blames the quotes, if they are at fault and the interpolation is not
        j = int(np.isnan(vols).argmax())
        remedy = ", or set 'stripping' to piecewise constant or smooth"
        raise problem.refuse(int(np.searchsorted(problem.ends, j + 1)), caplets[j - start] > 0, remedy)
    return vols


def _piecewise_constant(problem: _Problem) -> Floats:
    """One vol for all the caplets between two quoted maturities."""
    vols = problem.known
    for index, end in enumerate(problem.ends[:, None]):
        start = np.array([len(vols)])
        strike, value = problem.strikes[end - 1], problem.quoted_values[index : index + 1]
        if len(vols):
            value = value - problem.strips(start, 0, strike).values(problem.caplet_type, vols)
        vol = problem.strips(end, len(vols)).flat_vols(problem.caplet_type, value)
        if np.isnan(vol[0]):
            raise problem.refuse(index, dear=value[0] > 0)
        vols = np.append(vols, np.repeat(vol, end - start))
    return vols


def roughness_of(periods: Periods, count: int) -> Floats:
    """The quadratic form that sums the squared slopes and curvatures of the log vols of so many caplets."""
    slope, curvature = (np.diff(np.eye(count), order, axis=0) for order in (1, 2))
    # Slope and curvature count alike over a year. Curvature alone would ring after a kink in the quotes.
    return np.asarray(slope.T @ slope + curvature.T @ curvature / periods.period.years**2)


def _smooth(problem: _Problem) -> Floats:
    """The log vols with the least slope and curvature that reprice every cap."""
    logs = np.log(_piecewise_constant(problem))
    start, count = len(problem.known), len(logs)
    roughness = roughness_of(problem.periods, count)
    caps = problem.strips(problem.ends)
    for _ in range(500):
        values, vegas = caps.values_and_vegas(problem.caplet_type, np.exp(logs))
        total = values.sum(axis=1)
        jacobian = (vegas * np.exp(logs))[:, start:] / total[:, None]
        misses = np.log(problem.quoted_values / total)
        system = np.block([[roughness[start:, start:], jacobian.T], [jacobian, np.zeros((len(total),) * 2)]])
        move = np.linalg.solve(system, np.append(-(roughness @ logs)[start:], misses))[: count - start]
        if abs(move).max() < 1e-9 and abs(misses).max() < 1e-12:
            return np.append(problem.known, np.exp(logs[start:]))
        logs[start:] += move * min(1.0, 0.2 / max(abs(move).max(), 1e-300))
    raise LmmError(
        "no smooth caplet curve reprices these caps. Check the quotes, or set 'stripping' to piecewise constant.",
        problem.caps[int(abs(misses).argmax())].place,
    )


STRIPPINGS: dict[str, Callable[[_Problem], Floats]] = {
    "interpolated": _interpolated,
    "piecewise constant": _piecewise_constant,
    "smooth": _smooth,
    "spline": partial(_interpolated, spline=True),
}
