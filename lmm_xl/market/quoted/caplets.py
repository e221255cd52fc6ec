"""The vol of any caplet: the stripped caplets, linear in time and in strike.

Each strike of the screen is stripped as a column. A quote that lies in no column, such as one at the money among fixed
strikes, is met by a correction: a tent over its strike, on the caplets since the last such quote's maturity.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import groupby

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import BlockId, LmmError, Subject, info, warning
from lmm_xl.market.curves.curve import Curves
from lmm_xl.market.vanilla.periods import MAX_PERIODS, Periods
from lmm_xl.market.vanilla.quotes import Quote, cap_strike, caps_of
from lmm_xl.market.vanilla.reach import reaches
from lmm_xl.market.vanilla.stripping import check_cap_quote
from lmm_xl.numerics.arrays import Floats, Ints

from .black import common_type, moneyness, time_value
from .columns import FALLBACK, Column, solve_in_order
from .grid import GridSlopes, flat_value, placed
from .guesses import UNQUOTED, Guess, past_ends, past_strikes
from .knots import neighbours, neighbours_in_rows, summed
from .response import CurveResponse

SAME_STRIKE = 1e-5  # a quote this near a column is left to the column
NUDGE = 1e-7  # of a strike
_ROW = Subject(BlockId.CAPS, label="")
Knots = list[tuple[float, int]]  # of one caplet: each strike, with the index of its value


class _Table:
    """For each caplet, a line through some values by strike. The value 0 is zero."""

    def __init__(self, rows: Sequence[Knots]) -> None:
        width = max(map(len, rows))
        padded = np.array([sorted(row) + [(np.inf, 0)] * (width - len(row)) for row in rows])
        self.strikes, self.indices = padded[..., 0], padded[..., 1].astype(np.int64)

    def weights(self, rows: Ints, strikes: Floats) -> tuple[Ints, Floats]:
        """The two values that give each caplet's at a strike, and their weights."""
        pairs, weights = neighbours_in_rows(self.strikes, rows, strikes)
        return self.indices[rows[:, None], pairs], weights

    def at(self, values: Floats, rows: Ints, strikes: Floats) -> Floats:
        """The line of each caplet at a strike."""
        indices, weights = self.weights(rows, strikes)
        return np.asarray((values[indices] * weights).sum(axis=1))


class CapletVols:
    """Caplet vols of the type `vol_type`, which reprice the caps and caplets among `quotes`.

    An overnight caplet's is the vol before its decay, whichever `caplet variance` the quotes have.
    """

    def __init__(self, curves: Curves, quotes: Sequence[Quote], stripping: str, first_caplet: bool) -> None:
        self.quotes, self.vol_type, self._stripping = quotes, common_type(quotes), stripping
        self._lost: dict[Quote, LmmError] = {}
        self._ends: dict[Tenor, int] = {}  # the last period of a quote, by its end
        self._response: CurveResponse | None = None
        usable = self._on_grid(curves)
        self.periods = periods = replace(Periods.on(curves, self._ends[usable[-1].end] + 1), first_caplet=first_caplet)
        usable = [placed(quote, periods) for quote in usable]
        grouped, loose = self._grouped(usable)
        self._is_flat = None in grouped
        self._columns = {
            strike: column
            for strike, each in grouped.items()
            if (column := Column.of(periods, self._uncovered(each), stripping, self.vol_type, self._lost))
        }
        if not self._columns:
            raise next(iter(self._lost.values()))
        self._count = max(len(column.vols) for column in self._columns.values())
        self._values = np.concatenate([[0.0], *(column.vols for column in self._columns.values())])
        self._rows: list[Knots] = [[] for _ in range(self._count)]
        first = 1
        for strike, column in self._columns.items():
            for index, row in enumerate(self._rows[: len(column.vols)], first):
                row.append((strike or 0.0, index))
            first += len(column.vols)
        self._base, self._loose = _Table(self._rows), list[Quote]()
        self._corrections = self._corrected(loose) if loose else None
        self.has_smile = len(self._columns) > 1 or bool(self._loose)
        held = slice(periods.first, periods.first + self._count)
        self._times = self.times(periods.points[:-1], periods.points[1:])[held]
        self._scales = np.sqrt(periods.expiries[held] / periods.lives[held])

    def _on_grid(self, curves: Curves) -> list[Quote]:
        """The quotes that lie on the periods and within the curves, shortest first."""
        conventions, usable = curves.timeline.conventions, []
        period, reached = conventions.period, {}
        for quote in self.quotes:
            if why := quote.off_grid(period, conventions.arrears):
                if quote.length.years:
                    self._lost[quote] = LmmError(f"{why}. Check it, and 'period'.", quote.place)
                continue
            if (end := quote.end) not in reached:
                self._ends[end] = quote.span(period)[1]
                reached[end] = self._ends[end] < MAX_PERIODS and reaches(curves, end)
            if reached[end]:
                usable.append(quote)
        if not usable:
            nothing = LmmError("no cap or caplet quote has a caplet within the curve. Add one, or longer curve quotes.")
            raise next(iter(self._lost.values()), nothing)
        return sorted(usable, key=lambda quote: (self._ends[quote.end], quote.instrument == "cap"))

    def _row(self, quote: Quote) -> int:
        """The index of a quote's last caplet."""
        return self._ends[quote.end] - self.periods.first

    def _uncovered(self, quotes: Sequence[Quote]) -> list[Quote]:
        """Less the caps whose caplets are quoted."""
        reach = max((self._row(quote) for quote in quotes if quote.instrument == "caplet"), default=-1)
        return [quote for quote in quotes if quote.instrument == "caplet" or self._row(quote) > reach]

    def _grouped(self, quotes: Sequence[Quote]) -> tuple[dict[float | None, list[Quote]], list[Quote]]:
        """The columns by strike, and the other quotes. With no such columns, the one under None serves any strike."""
        maturities = Counter((quote.instrument, quote.end) for quote in quotes)
        if max(maturities.values()) == 1:
            return {None: list(quotes)}, []
        by_strike: dict[float | None, list[Quote]] = defaultdict(list)
        for quote in quotes:
            by_strike[None if quote.offset else quote.strike].append(quote)
        least = min(2, len(maturities))
        columns: dict[float | None, list[Quote]] = {
            strike: each for strike, each in by_strike.items() if strike is not None and len(each) >= least
        }
        if 2 * sum(map(len, columns.values())) > sum(quote.strike is not None for quote in quotes):
            loose = [quote for quote in quotes if quote.offset or quote.strike not in columns]
            return columns, self._uncovered(loose)
        quotes = self._uncovered(quotes)
        central = [min(each, key=self._from_money) for _, each in groupby(quotes, self._row)]
        return {None: central}, quotes

    def _from_money(self, quote: Quote) -> float:
        return abs(cap_strike(quote, self.periods) - cap_strike(replace(quote, strike=None), self.periods))

    def _corrected(self, quotes: Sequence[Quote]) -> _Table:
        """The corrections that reprice these quotes, a maturity at a time. Each adds to `_values` and `_loose`."""
        periods, last = self.periods, self._row(quotes[-1])
        rows = [[(np.inf if self._is_flat else strike, 0) for strike, _ in row] for row in self._rows]
        extra, start = max(last + 1 - self._count, 0), 0
        rows += [[(np.inf, 0)] for _ in range(extra)]  # past the columns, their last caplets are carried on
        self._base, self._count = _Table(self._rows + self._rows[-1:] * extra), self._count + extra
        for end, group in groupby(quotes, self._row):
            table, before = _Table(rows), len(self._loose)
            for quote in (quote for quote in group if quote not in self._lost):
                strike = cap_strike(quote, periods)
                if any(abs(strike - other) < SAME_STRIKE for other, _ in rows[end]):
                    continue
                held = np.arange(quote.span(periods.period)[0] - periods.first, end + 1)
                level = np.full(end + 1, strike)
                vols = sum(each.at(self._values, np.arange(end + 1), level) for each in (self._base, table))
                try:
                    correction = self._correction(quote, held, np.asarray(vols), start)
                except LmmError as error:
                    self._lost[quote] = error
                    continue
                for row in rows[start : end + 1]:
                    row.append((strike, len(self._values)))
                self._values = np.append(self._values, correction)
                self._loose.append(quote)
            start = end + 1 if len(self._loose) > before else start
        return _Table(rows)

    def _correction(self, quote: Quote, held: Ints, vols: Floats, start: int) -> float:
        """What to add to the vols from the caplet `start` on, so that the `held` caplets reprice a quote."""
        from scipy.optimize import brentq

        check_cap_quote(quote, self.periods)
        periods, index = self.periods, held + self.periods.first
        option = periods.forwards[index], np.array(cap_strike(quote, periods)), periods.expiries[index]
        wanted = flat_value(quote, periods)

        def miss(correction: float) -> float:
            values = time_value(self.vol_type, *option, vols[held] + correction * (held >= start)).value
            return float(periods.annuities[index] @ values) - wanted

        low, high = -0.99 * vols[start:].min(), 20 * vols[start:].max()
        if not miss(low) < 0 < miss(high):
            raise LmmError("no caplet vols reprice it together with the shorter caps. Check the quotes.", quote.place)
        return float(brentq(miss, low, high, xtol=1e-16))

    def times(self, starts: Floats, ends: Floats) -> Floats:
        """Where some periods lie among the vols, in years: at their fixings, or if overnight at their middles."""
        timeline = self.periods.timeline
        if not self.periods.arrears:
            return timeline.expiry(starts)
        return (timeline.option_time(starts) + timeline.option_time(ends)) / 2

    def _by_time(self, times: Floats) -> tuple[Ints, Ints, Floats]:
        """For each stripped caplet that an option reads: the option, the caplet and its weight, as three arrays."""
        rows, weights = neighbours(self._times, times)
        options, sides = np.nonzero(weights)
        return options, rows[options, sides], weights[options, sides] * self._scales[rows[options, sides]]

    def at(self, times: Floats, strikes: Floats) -> Floats:
        """The vol at each of some `times` and strikes."""
        options, rows, weights = self._by_time(times)
        return np.asarray(np.bincount(options, weights * self._in_rows(rows, strikes[options]), len(times)), float)

    def _in_rows(self, rows: Ints, strikes: Floats) -> Floats:
        vols = self._base.at(self._values, rows, strikes)
        return vols + self._corrections.at(self._values, rows, strikes) if self._corrections else vols

    def guesses(self, times: Floats, strikes: Floats, deviations: Floats) -> list[Guess]:
        """What the quotes leave open, for caplets that have these standard deviations."""
        rows = np.minimum(self._times.searchsorted(times - 1e-9), self._count - 1)
        distances = abs(moneyness(self.vol_type, strikes.clip(*self._quoted_strikes[:, rows]), strikes))
        far = "its strike lies outside the quoted caps, so it takes the vol of the nearest. Add that strike."
        if not self.has_smile:
            far = "its strike is far from the quoted one, and no smile is quoted, so the vol is taken to be flat. "
            far += "Add strikes to 'caps'."
        late = "it has caplets after the last quoted one, and they take its vol. Add a longer cap."
        early = "it has a caplet before the first quoted one, and that takes its vol."
        beyond, is_late = past_ends(times, self._times), times > self._times[-1]
        found = [
            Guess(warning(_ROW, far), past_strikes(distances, deviations, self.has_smile)),
            Guess(warning(_ROW, late), beyond * is_late),
            Guess(warning(_ROW, early), beyond * ~is_late * (not self.periods.arrears)),
        ]
        return found + list(self._faults(times, strikes))

    @cached_property
    def _quoted_strikes(self) -> Floats:
        """The lowest and the highest strike at which each caplet is quoted, alone or in a cap, [2, caplet]."""
        periods, ranges = self.periods, np.full((2, self._count), np.nan)
        for column in self._columns.values():
            if not self._is_flat:
                self._widen(ranges[:, : len(column.vols)], column.quotes[0])
        for quote in self._loose or (self._columns[None].quotes if self._is_flat else ()):
            last = self._row(quote)
            self._widen(ranges[:, last if quote.instrument == "caplet" else 0 : last + 1], quote)
        return np.where(np.isnan(ranges), periods.forwards[periods.first :][: self._count], ranges)

    def _widen(self, ranges: Floats, quote: Quote) -> None:
        strike = cap_strike(quote, self.periods)
        ranges[0], ranges[1] = np.fmin(ranges[0], strike), np.fmax(ranges[1], strike)

    def _faults(self, times: Floats, strikes: Floats) -> Iterator[Guess]:
        """A note for each column that another method had to strip, and a warning for each quote that is left out."""
        knots = np.array(sorted(strike or 0.0 for strike in self._columns))

        def near(strike: float | None) -> Floats:
            if strike is None or self._is_flat:
                return np.ones(len(strikes))
            every = np.union1d(knots, [strike])
            return np.asarray(np.interp(strikes, every, every == strike))

        for strike, column in self._columns.items():
            if column.method != self._stripping:
                which = "the caps" if strike is None else f"the caps at {100 * strike:g}%"
                text = f"{which} are stripped as {FALLBACK}, as the method {self._stripping} gives no vols for them."
                yield Guess(info(_ROW, text), near(strike))
        for quote, error in self._lost.items():
            after = max((each.end.years for each in self.quotes if each.end.years < quote.end.years), default=0.0)
            note = warning(Subject(quote.block, quote.id, quote.place), f"it is left out: {error.message}")
            yield Guess(note, UNQUOTED * near(quote.strike) * (times > after - 0.1))

    def slopes(
        self, response: CurveResponse, times: Floats, strikes: Floats, weights: Floats, owners: Ints, count: int
    ) -> tuple[Floats, Floats]:
        """The derivatives of `count` weighted sums of vols at fixed strikes, [sum, pillar] and [sum, quote].

        `owners` has the sum that each vol belongs to.
        """
        if self._response is not response:
            self._response, self._slopes = response, self._value_slopes(GridSlopes(self.periods, self.quotes, response))
        options, rows, shares = self._by_time(times)
        by_value, by_knot = self._spread(rows, strikes[options], shares * weights[options], owners[options], count)
        slopes = by_value @ self._slopes[0] + by_knot @ self._slopes[1]
        return slopes[:, : response.pillars], slopes[:, response.pillars :]

    def _spread(self, rows: Ints, strikes: Floats, weights: Floats, owners: Ints, count: int) -> tuple[Floats, Floats]:
        """The derivatives of weighted sums of caplet vols: in each value, and in each correction's strike."""
        shape, owners, weights = (count, len(self._values)), owners[:, None], weights[:, None]
        indices, shares = self._base.weights(rows, strikes)
        by_value = summed(shape, owners, indices, weights * shares)
        if not self._corrections:
            return by_value, np.zeros((count, len(self._loose)))
        indices, shares = self._corrections.weights(rows, strikes)
        up, down = (self._corrections.at(self._values, rows, strikes + move) for move in (NUDGE, -NUDGE))
        by_knot = summed(shape, owners, indices, -weights * shares * (up - down)[:, None] / (2 * NUDGE))
        return by_value + summed(shape, owners, indices, weights * shares), by_knot[:, shape[1] - len(self._loose) :]

    def _value_slopes(self, grid: GridSlopes) -> tuple[Floats, Floats]:
        """The derivatives of the values, and of the corrections' strikes, each with a column for every input."""
        periods, knots = self.periods, grid.strikes(self._loose)
        slopes = np.vstack([np.zeros(grid.width), *(column.slopes(grid) for column in self._columns.values())])
        if not self._loose:
            return slopes, knots
        caps = caps_of(self._loose, periods)
        owners, held, _ = caps.legs
        rows, strikes, vols = held - periods.first, caps.strikes[owners], np.zeros((len(knots), len(periods)))
        vols[owners, held] = self._in_rows(rows, strikes)
        vegas, rest = grid.values(caps, self.vol_type, vols, knots)
        wanted = np.vstack(
            [
                grid.flat_values(caps_of([q], periods), q.vol_type, np.array([q.vol]), grid.vols([q]), knot[None])
                for q, knot in zip(self._loose, knots, strict=True)
            ]
        )
        skews = (self._in_rows(rows, strikes + NUDGE) - self._in_rows(rows, strikes - NUDGE)) / (2 * NUDGE)
        by_value, by_knot = self._spread(rows, strikes, vegas[owners, held], owners, len(knots))
        by_knot += np.diag(np.bincount(owners, vegas[owners, held] * skews))
        wanted -= rest + by_knot @ knots + by_value[:, : len(slopes)] @ slopes
        return np.vstack([slopes, solve_in_order(by_value[:, len(slopes) :], wanted)]), knots
