"""One column of a cap screen, stripped into a vol for each period, and the derivatives of those vols."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lmm_xl.diagnostics import LmmError
from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl.market.vanilla.periods import Caps, Periods
from lmm_xl.market.vanilla.quotes import Quote, cap_strike, caps_of
from lmm_xl.market.vanilla.stripping import Stripped, check_cap_quote, roughness_of, spline_vols, strip_caplets
from lmm_xl.numerics.arrays import Floats, Ints

from .black import time_value
from .grid import GridSlopes, flat_value

FALLBACK = "piecewise constant"  # it strips whatever any method can


@dataclass(frozen=True, eq=False)
class Column:
    """Quotes of different maturities, shortest first, and the caplet vols that reprice them by a stripping `method`.

    `flat` has the same quotes in the stripped vols' type. Arrays run over the caplets, as in `strip_caplets`.
    """

    periods: Periods
    quotes: Sequence[Quote]
    flat: Sequence[Quote]
    method: str
    stripped: Stripped

    @classmethod
    def of(
        cls, periods: Periods, quotes: Sequence[Quote], method: str, vol_type: VolType, lost: dict[Quote, LmmError]
    ) -> "Column | None":
        """The column, by `FALLBACK` if the method fails. A quote that no caplet vols reprice goes to `lost`."""
        flat = {quote: _in_type(quote, periods, vol_type, lost) for quote in quotes}
        while kept := [quote for quote in quotes if quote not in lost]:
            converted = [flat[quote] for quote in kept]
            for each in dict.fromkeys([method, FALLBACK]):
                try:
                    return cls(periods, kept, converted, each, strip_caplets(periods, converted, each, vol_type))
                except LmmError as error:
                    fault = error
            lost[next((quote for quote in kept if quote.place == fault.place), kept[-1])] = fault
        return None

    @property
    def vols(self) -> Floats:
        """The vol of each caplet."""
        return self.stripped.caplet_vols

    def slopes(self, grid: GridSlopes) -> Floats:
        """The derivatives of the vols, [caplet, input]: the moves that keep each condition of the stripping true."""
        count = sum(quote.instrument == "caplet" for quote in self.quotes)
        ends = np.array([quote.span(self.periods.period)[1] + 1 - self.periods.first for quote in self.quotes])
        quoted, strikes = self._flat_slopes(grid), grid.strikes(self.quotes)
        known = np.zeros((0, grid.width))
        if count:
            known = _linear(np.arange(1, ends[count - 1] + 1), ends[:count]) @ quoted[:count]
        if count == len(ends):
            return known
        # A cap between two quotes takes the strike of the later one, or its own money.
        later = ends.searchsorted(np.arange(1, ends[-1] + 1))
        at_money = np.array([quote.strike is None for quote in self.quotes])[later, None]
        strikes = np.where(at_money, grid.money[self.periods.first :][: ends[-1]], strikes[later])
        ends, flat, quoted = ends[count:], np.array([quote.vol for quote in self.flat[count:]]), quoted[count:]
        if self.method in ("interpolated", "spline"):
            ends, flat, quoted = self._every_cap(grid, known, ends, flat, quoted, strikes)
        caps, strikes = self._caps(ends), strikes[ends - 1]
        vegas, rest = self._values(grid, caps, strikes)
        wanted = grid.flat_values(caps, self.flat[0].vol_type, flat, quoted, strikes) - rest
        wanted, vegas = wanted - vegas[:, : len(known)] @ known, vegas[:, len(known) :]
        if self.method == "smooth":
            return np.vstack([known, self._smoothest(grid, known, caps, vegas, wanted, strikes)])
        buckets = ends.searchsorted(np.arange(len(known) + 1, ends[-1] + 1))
        return np.vstack([known, solve_in_order(vegas @ np.eye(len(ends))[buckets], wanted)[buckets]])

    def _flat_slopes(self, grid: GridSlopes) -> Floats:
        slopes = grid.vols(self.quotes)
        for row, (quote, flat) in enumerate(zip(self.quotes, self.flat, strict=True)):
            if flat is not quote:
                cap, strike = caps_of([quote], self.periods), grid.strikes([quote])
                value = grid.flat_values(cap, quote.vol_type, np.array([quote.vol]), slopes[row], strike)
                slopes[row] = grid.flat_vols(cap, flat.vol_type, np.array([flat.vol]), value, strike)
        return slopes

    def _caps(self, ends: Ints) -> Caps:
        first = self.periods.first
        return Caps(self.periods, np.full(len(ends), first), ends + first - 1, self.stripped.strikes[ends - 1])

    def _values(self, grid: GridSlopes, caps: Caps, strikes: Floats) -> tuple[Floats, Floats]:
        """As `GridSlopes.values`, on the stripped vols, and by caplet."""
        vols, held = np.zeros(len(self.periods)), slice(self.periods.first, self.periods.first + len(self.vols))
        vols[held] = self.vols
        vegas, rest = grid.values(caps, self.flat[0].vol_type, vols, strikes)
        return vegas[:, held], rest

    def _every_cap(
        self, grid: GridSlopes, known: Floats, ends: Ints, vols: Floats, slopes: Floats, strikes: Floats
    ) -> tuple[Ints, Floats, Floats]:
        """The ends, flat vols and derivatives of a cap for each caplet to be stripped, from the quoted caps'."""
        if start := len(known):
            cap, strike = self._caps(np.array([start])), strikes[start - 1 : start]
            vol = self.stripped.cap_vols[start - 1 : start]
            vegas, rest = self._values(grid, cap, strike)
            slope = grid.flat_vols(cap, self.flat[0].vol_type, vol, vegas[:, :start] @ known + rest, strike)
            ends, vols, slopes = np.append(start, ends), np.append(vol, vols), np.vstack([slope, slopes])
        every = np.arange(start + 1, ends[-1] + 1)
        if self.method == "spline" and len(ends) > 1:
            weights = spline_vols(self.periods, every, ends.tolist(), 10 + np.eye(len(ends))) - 10  # it floors at 0
        else:
            weights = _linear(every, ends)
        return every, weights @ vols, weights @ slopes

    def _smoothest(
        self, grid: GridSlopes, known: Floats, caps: Caps, vegas: Floats, wanted: Floats, strikes: Floats
    ) -> Floats:
        """The moves that keep the log vols the least rough of those that reprice the caps, by Lagrange's conditions."""
        periods, start, vols = self.periods, len(known), self.vols[len(known) :]
        held = slice(periods.first + start, periods.first + len(self.vols))
        roughness, scales = roughness_of(periods, len(self.vols))[start:], (vegas @ vols)[:, None]
        gradients = vegas * vols / scales
        pulls = np.linalg.lstsq(gradients.T, -roughness @ np.log(self.vols))[0][:, None] * gradients

        def bends(move: Floats) -> Floats:
            """The derivative of each pull along a move of the forward, the strike and the log vol."""
            kind, years = self.flat[0].vol_type, periods.expiries[held]
            up, down = (
                time_value(kind, periods.forwards[held] + f, caps.strikes[:, None] + k, years, vols * np.exp(v)).by_vol
                * np.exp(v)
                for f, k, v in (1e-7 * move, -1e-7 * move)
            )
            return np.asarray(pulls * (up - down) / (up + down + 1e-300) / 1e-7)

        by_forward, by_strike, by_vol = map(bends, np.eye(3))
        pushes = roughness[:, :start] @ (known / self.vols[:start, None]) + by_strike.T @ strikes
        pushes += by_forward.sum(axis=0)[:, None] * grid.forwards[held]
        pushes += (pulls.sum(axis=0) / periods.annuities[held])[:, None] * grid.annuities[held]
        curvature = roughness[:, start:] + np.diag(by_vol.sum(axis=0))
        system = np.block([[curvature, gradients.T], [gradients, np.zeros((len(gradients),) * 2)]])
        return np.asarray(vols[:, None] * np.linalg.solve(system, np.vstack([-pushes, wanted / scales]))[: len(vols)])


def solve_in_order(vegas: Floats, wanted: Floats) -> Floats:
    """The moves of some vols that give each cap the `wanted` move of its price. A cap holds no vol after its own.

    Vegas differ by many orders of magnitude far from the money, which a general solver's pivoting would mix.
    """
    moves = np.zeros(wanted.shape)
    for row, own in enumerate(vegas):
        if own[row] > 0:
            moves[row] = (wanted[row] - own[:row] @ moves[:row]) / own[row]
    return moves


def _linear(ends: Ints, knots: Ints) -> Floats:
    return np.array([np.interp(ends, knots, unit) for unit in np.eye(len(knots))]).T


def _in_type(quote: Quote, periods: Periods, vol_type: VolType, lost: dict[Quote, LmmError]) -> Quote:
    """The quote as the flat vol of another type that gives the same price."""
    if quote.vol_type == vol_type:
        return quote
    try:
        check_cap_quote(quote, periods)
    except LmmError as error:
        lost[quote] = error
        return quote
    vol = caps_of([quote], periods).flat_vols(vol_type, np.array([flat_value(quote, periods)]))[0]
    if np.isnan(vol):
        cause = f"at a strike of {cap_strike(quote, periods):.2%}, no {vol_type.name} vol gives its price."
        lost[quote] = LmmError(f"{cause} Check the quote.", quote.place)
    return replace(quote, vol=float(vol), vol_type=vol_type)
