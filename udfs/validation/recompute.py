"""Our value for each of someone else's numbers; NaN where we have none.

A reading is a guess at how their table is laid out or expressed. It changes what we look up, and no calculation.
"""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from lmm_xl import LmmError
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.market.curves.curve import REACH
from lmm_xl.market.vanilla.formulas import VOL_TYPES, VolType
from lmm_xl.market.vanilla.periods import Periods
from lmm_xl.market.vanilla.quote_sets import by_strike
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.market.vanilla.stripping import Stripped, strip_caplets
from lmm_xl.model.swaptions import Swaps, swaption_vols
from lmm_xl.model.views import at_the_money_vols
from lmm_xl.numerics.arrays import Floats
from lmm_xl.pricing.results import Price
from lmm_xl.products.trades import ResolvedTrade
from lmm_xl.workflow.routing import Routing

from ..blocks.book.schedules import trade_key
from ..blocks.inputs import Inputs
from ..calculations.pricing import Pricing
from .expected import Number

Readings = Mapping[str, Any]
_SPAN = np.array([-30.0, 40_000.0])  # days
ERRORS = 3.0  # standard errors that two simulations may be apart
PAYMENTS_A_YEAR = {"annual": 1, "semiannual": 2, "quarterly": 4}


class Recomputation:
    """What one variant of the input gives. `errors` are prices' standard errors, and `faults` why some have none."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.errors = inputs, dict[Number, float]()
        self._stripped: dict[int, Stripped] = {}
        self.faults: dict[Number, LmmError] = {}
        self._priced: dict[tuple[Number, ...], list[tuple[ResolvedTrade | LmmError, Price | LmmError]]] = {}

    def values(self, numbers: Sequence[Number], readings: Readings) -> Floats:
        """The numbers are all of one kind."""
        kind, values = numbers[0].kind, np.empty(len(numbers))
        compute: Callable[[Sequence[Number], Readings, str, int], Floats] = getattr(self, f"_{kind}")
        for column, shown in dict.fromkeys((number.column, number.shown) for number in numbers):
            rows = [i for i, number in enumerate(numbers) if (number.column, number.shown) == (column, shown)]
            is_label = column in ("time", "expiry")
            offset = readings.get(f"{kind} {column} offset", 0 if is_label else readings.get(f"{kind} offset", 0))
            scale = readings.get(f"{kind} {column} scale", 1.0)
            values[rows] = scale * compute(
                [numbers[i] for i in rows], {**self._declared(shown), **readings}, column, offset
            )
        return values

    def _declared(self, shown: str) -> Readings:
        if shown not in VOL_TYPES:
            return {"compounding": shown} if shown else {}
        shift = self.inputs.settings.given.get("shift", 0.0) if shown == "shifted" else 0.0
        return {"vol type": VolType(shown == "normal", shift)}

    def tolerances(self, numbers: Sequence[Number], readings: Readings) -> Floats:
        digits = np.array([number.tolerance for number in numbers])
        for row, number in enumerate(numbers if any(key.endswith("scale") for key in readings) else ()):
            scale = readings.get(f"{number.kind} {number.column} scale", 1.0)
            digits[row] = max(digits[row], min(number.rounding, scale * digits[row]))
        if numbers[0].kind != "prices" or "price tolerance" in self.inputs.settings.given:
            return np.asarray(digits + 1e-15)
        ours = np.array([self.errors.get(number, 0.0) for number in numbers]) * readings.get("prices price scale", 1)
        return np.asarray(digits + ERRORS * np.hypot(ours, [number.noise for number in numbers]))

    @cached_property
    def _pricing(self) -> Pricing:
        return Pricing(self.inputs)

    def _curve(self, numbers: Sequence[Number], readings: Readings, column: str, offset: int) -> Floats:
        stored = self.inputs.blocks.named("model") and not self.inputs.blocks.named("curve")
        curves = self.inputs.model.periods.curves if stored else self.inputs.market.curves
        timeline, curve = curves.timeline, curves.projection
        if column == "time" and timeline.conventions.textbook:
            return np.array([number.value for number in numbers])
        grid = timeline.schedule(int(curve.end * REACH / timeline.conventions.period.years) + 3)
        grid_times, indices = timeline.curve_time(grid), np.arange(len(grid))
        times = _curve_times(numbers, timeline, grid_times, bool(readings.get("nominal times")))
        places = np.interp(times, grid_times, indices)
        if offset:
            places = places + offset
            times = np.interp(places, indices, grid_times, np.nan)
        if column == "time":
            return times
        reach = curve.end * (1 if curve.scheme.extrapolation == "none" else REACH) + 1e-10
        known = (times >= 0) & (times <= reach)
        times = np.where(known, np.maximum(times, 1e-4 * (column == "zero rate")), curve.end)
        factors = curve.discount(times)
        if column == "zero rate":
            compounding = readings.get("compounding", curve.scheme.compounding)
            if count := PAYMENTS_A_YEAR.get(compounding):
                return np.where(known, count * (factors ** (-1 / count / times) - 1), np.nan)
            return np.where(known, (1 / factors - 1 if compounding == "simple" else -np.log(factors)) / times, np.nan)
        if column == "discount factor":
            return np.where(known, factors, np.nan)

        # A period starts on their row that is about one period earlier, if they have one.
        nearest = abs(places - (places[:, None] - 1)).argmin(axis=1)
        theirs = (abs(places[nearest] - places + 1) < 0.15) & known[nearest]
        starts = np.where(theirs, times[nearest], np.interp(places - 1, indices, grid_times))
        points = np.interp([starts, times], grid_times, grid)
        points = points if timeline.conventions.textbook else points.round()
        accruals = timeline.accrual(points[0], points[1], timeline.conventions.day_count)
        return np.where(known & (places > 0.85), (curve.discount(starts) / factors - 1) / accruals, np.nan)

    @cached_property
    def _cap_quotes(self) -> tuple[Periods, list[list[Quote]], VolType]:
        self.inputs.blocks.require("curve")
        grid = self.inputs.market.grid(self.inputs.market.quotes("caplets", "caps"))
        periods, quotes = grid.periods, grid.quotes
        return periods, by_strike(quotes, periods), quotes[-1].vol_type

    def _caplets(self, numbers: Sequence[Number], readings: Readings, column: str, offset: int) -> Floats:
        periods, columns, kind = self._cap_quotes
        method, values = self.inputs.settings.get("stripping", "interpolated"), np.full(len(numbers), np.nan)
        indices = np.array([_period(number.key[0], periods) for number in numbers]) + offset
        if column == "expiry":
            return np.where(
                (indices >= 0) & (indices < len(periods)), periods.resets.take(indices, mode="clip"), np.nan
            )
        quoted = [quotes[0].strike for quotes in columns]
        chosen = np.array([_strike_column(number.key[1], quoted, len(number.key) > 2) for number in numbers])
        for choice in map(int, np.unique(chosen[chosen >= 0])):
            if choice not in self._stripped:
                self._stripped[choice] = strip_caplets(periods, columns[choice], method, kind)
            stripped = self._stripped[choice]
            rows = (chosen == choice) & (indices >= periods.first) & (indices < periods.first + len(stripped.strikes))
            i = indices[rows]
            found = {"strike": stripped.strikes, "cap vol": stripped.cap_vols}.get(column, stripped.caplet_vols)
            found = found[i - periods.first]
            if column == "caplet vol" and (shown := readings.get("vol type")):
                option = periods.forwards[i], stripped.strikes[i - periods.first], periods.expiries[i]
                found = shown.implied(kind.time_value(*option, found), *option)
            values[rows] = found
        return values

    def _swaptions(self, numbers: Sequence[Number], readings: Readings, column: str, offset: int) -> Floats:
        model = self._pricing.model
        periods, quotes = model.periods, {}
        for row, number in enumerate(numbers):
            start, length = number.key[:: -1 if readings.get("transposed") else 1]
            if isinstance(start, Tenor) and isinstance(length, Tenor) and length.months:
                quote = Quote("swaption", start, length, None, 0.0, model.vol_type, "")
                if not quote.out_of_reach(periods.period, False) and quote.span(periods.period)[1] < len(periods):
                    quotes[row] = quote
        values = np.full(len(numbers), np.nan)
        if quotes:
            swaps = Swaps.of(periods, list(quotes.values()), model.swaption_formula)
            # Those of `refine`, so that a quoted swaption has the model vol of the fit.
            sources = self._pricing.sources
            known = {} if sources.stored else sources.calibration().problem.corrections
            money = {
                (q.start, q.length): c for q, c in known.items() if q.instrument == "swaption" and q.strike is None
            }
            vols = swaption_vols(model, swaps) + [money.get((q.start, q.length), 0.0) for q in quotes.values()]
            shown = readings.get("vol type") or model.swaption_type
            values[list(quotes)] = at_the_money_vols(model.vol_type, shown, vols, swaps.rates, swaps.expiries)
        return values

    def _correlation(self, numbers: Sequence[Number], readings: Readings, column: str, offset: int) -> Floats:
        model = self._pricing.model
        indices = np.array([[_period(key, model.periods) for key in number.key] for number in numbers]) + offset - 1
        known = ((indices >= 0) & (indices < len(model.resets))).all(axis=1)
        return np.where(known, model.correlation[tuple((indices * known[:, None]).T)], np.nan)

    def _prices(self, numbers: Sequence[Number], readings: Readings, column: str, offset: int) -> Floats:
        pricing, values = self._pricing, np.full(len(numbers), np.nan)
        if (key := tuple(numbers)) not in self._priced:
            by_name = {trade_key(row.name): row.trade for row in pricing.rows}
            trades = [by_name[str(n.key[0])] if n.position is None else pricing.rows[n.position].trade for n in numbers]
            prices = Routing(pricing.sources, trades, pricing.engine).prices(pricing.sampling)
            self._priced[key] = list(zip(trades, prices, strict=True))
        for row, (number, (trade, price)) in enumerate(zip(numbers, self._priced[key], strict=True)):
            if isinstance(price, LmmError):
                self.faults[number] = price
            elif isinstance(trade, ResolvedTrade):
                size = readings.get("notional", 0) / (abs(trade.notional) or 1) or 1
                values[row] = size * price.estimate.value
                self.errors[number] = size * (price.estimate.error + 1e-10 * abs(trade.notional))
        return values


def _curve_times(numbers: Sequence[Number], timeline: Timeline, grid_times: Floats, nominal: bool) -> Floats:
    """On real dates a row's date is the fact. A time that is a grid date's but for its rounding is that date."""
    times = np.full(len(numbers), np.nan)
    points = times.copy()
    for row, (date, time) in enumerate(number.key for number in numbers):
        if isinstance(date, dt.date) and (time is None or not timeline.conventions.textbook):
            points[row] = timeline.point(date)
        elif isinstance(time, Tenor) or (nominal and isinstance(time, float)):
            points[row] = timeline.after(timeline.spot, time if isinstance(time, Tenor) else Tenor.from_years(time))
        elif isinstance(time, float):
            times[row] = time
    given = times[~np.isnan(times)]
    decimals = next((d for d in range(2, 10) if np.allclose(given, given.round(d), 0, 1e-13)), 10)
    nearest = grid_times[abs(grid_times - np.nan_to_num(times)[:, None]).argmin(axis=1)]
    if not np.allclose(12 * given, np.round(12 * given), 0, 1e-9):
        rounding, known = 0.6 * 10.0**-decimals, np.nan_to_num(times)
        on_grid = abs(nearest - times) <= rounding
        if not timeline.conventions.textbook and decimals > 2:  # or it may be some other whole day's
            days = np.interp(known, timeline.curve_time(timeline.spot + _SPAN), timeline.spot + _SPAN).round()
            times = np.where(abs(timeline.curve_time(days) - times) <= rounding, timeline.curve_time(days), times)
        times = np.where(on_grid, nearest, times)
    dated = ~np.isnan(points)
    times[dated] = timeline.curve_time(points[dated])
    return times


def _period(when: object, periods: Periods) -> int:
    """The period that a label names, counting on past the last; negative if it names none."""
    period, timeline = periods.timeline.conventions.period, periods.timeline
    if isinstance(when, Tenor):
        count = when.count(period)
        return -9 if count is None else count
    time = float(timeline.option_time(timeline.point(when))) if isinstance(when, dt.date) else when
    resets = np.append(periods.resets, periods.resets[-1] + period.years)
    nearest = int(abs(resets - time).argmin())
    return nearest if abs(resets[nearest] - time) < 0.45 * period.years else -9


def _strike_column(strike: object, quoted: Sequence[float | None], must_match: bool) -> int:
    """At the money the strike is a result, and there is one column."""
    for index, level in enumerate(quoted):
        if level == strike or (level is not None and isinstance(strike, float) and abs(level - strike) < 6e-5):
            return index
    if len(quoted) == 1 and strike is None:
        return 0
    return quoted.index(None) if None in quoted and not must_match else -1
