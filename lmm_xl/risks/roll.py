"""Yesterday's market and trades, carried to today along the forwards."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from lmm_xl.calibration.loadings import given_on_grid
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import BlockId, LmmError
from lmm_xl.market.correlation.matrix import Correlation
from lmm_xl.market.curves.curve import Curve
from lmm_xl.market.curves.fixings import SwapFixings
from lmm_xl.market.curves.instruments import Instrument
from lmm_xl.market.curves.interpolation import zero_rate
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.numerics.arrays import Floats
from lmm_xl.products.exercise import exercise_dates, first_expiry
from lmm_xl.products.trades import SAME_POINT, ResolvedTrade

from .snapshot import QuotedCurve, Snapshot


class Roll:
    """The passage from an earlier market to a later one, which must have the same conventions.

    The swap rates that its `trades` fix on are carried over as the floating rate's fixings are.
    """

    def __init__(self, before: Snapshot, after: Snapshot, trades: Iterable[ResolvedTrade] = ()) -> None:
        self._before, self._after = before, after
        self._swap_tenors = {tenor for trade in trades for tenor in trade.swap_tenors}
        old, new = before.timeline, after.timeline
        if old.conventions != new.conventions:
            raise LmmError(
                "the two markets have different conventions. Give both the same settings for dates, and holidays."
            )
        if (old.valuation_date is None) != (new.valuation_date is None):
            raise LmmError("only one of the markets has a 'valuation date'. Give it to both.")
        today = old.point(new.valuation_date) if new.valuation_date else old.today
        if today < old.today:
            raise LmmError("'after' is dated earlier than 'before'. Swap the two.")
        self._offset = today - new.today  # of the points, which start again each day where there is no calendar
        self.same_day = old.valuation_date == new.valuation_date

    def trade(self, trade: ResolvedTrade) -> ResolvedTrade:
        """The trade on the later timeline, with its dates as they were. A tenor counts from the earlier spot."""
        return trade.moved(-self._offset) if self._offset else trade

    def back(self, trade: ResolvedTrade) -> ResolvedTrade:
        """The reverse of `trade`."""
        return trade.moved(self._offset) if self._offset else trade

    def chance_of_exercise(self, trade: ResolvedTrade, exercises: Mapping[float, float]) -> float:
        """The probability that a Bermudan is exercised before the later day, from those of its earlier price."""
        expiries = exercise_dates(self._before.timeline, trade).expiries
        earliest = first_expiry(self._after.timeline) + self._offset - SAME_POINT
        return float(np.array(list(exercises.values())) @ (expiries < earliest))

    @cached_property
    def after(self) -> Snapshot:
        """The later market, set to count what was paid in between.

        The earlier day's own fixing, if it is not given, is that of the earlier curve.
        """
        old, new = self._before.timeline, self._after.timeline
        if self.same_day:
            return self._after
        day = float(old.fixing_offset(old.today, 0))
        fixings = self._on_later({day: self._forward(day), **self._before.fixings})
        since = float(new.curve_time(_reference(old) - self._offset))
        own = {(day, tenor): self._swap_rate(day, tenor) for tenor in self._swap_tenors}
        swap_fixings = self._swap_rates_on_later({**own, **self._before.swap_fixings})
        fixings, swap_fixings = fixings | dict(self._after.fixings), swap_fixings | dict(self._after.swap_fixings)
        return replace(self._after, fixings=fixings, swap_fixings=swap_fixings, since=since)

    def expected_fixings(self) -> dict[float, float]:
        """The later day's fixings, with the earlier curve's forwards for those that were not known then."""
        old, fixings = self._before.timeline, dict(self.after.fixings)
        unknown = [point for point in fixings if point + self._offset >= old.today]
        expected = {point: self._forward(point + self._offset) for point in unknown}
        return fixings | expected | self._on_later(self._before.fixings)

    def expected_swap_fixings(self) -> dict[tuple[float, Tenor], float]:
        """Likewise for the swap rates."""
        old, fixings = self._before.timeline, dict(self.after.swap_fixings)
        unknown = [
            (at, tenor) for at, tenor in fixings if at + self._offset >= old.today and tenor in self._swap_tenors
        ]
        expected = {(at, tenor): self._swap_rate(at + self._offset, tenor) for at, tenor in unknown}
        return fixings | expected | self._swap_rates_on_later(self._before.swap_fixings)

    def _swap_rates_on_later(self, fixings: SwapFixings) -> dict[tuple[float, Tenor], float]:
        return {(at, tenor): rate for (day, tenor), rate in fixings.items() for at in self._on_later({day: rate})}

    def _swap_rate(self, day: float, tenor: Tenor) -> float:
        old = self._before.timeline
        start = float(old.offset(old.fixing_offset(day, old.conventions.spot_lag), 0))
        return replace(self._before.curves, fixings={}).swap_rate(*old.swap_legs(start, Tenor(), tenor))

    def _on_later(self, fixings: Mapping[float, float]) -> dict[float, float]:
        old, new = self._before.timeline, self._after.timeline
        return {new.point(date): rate for point, rate in fixings.items() if (date := old.date(point))}

    def _forward(self, day: float) -> float:
        old, conventions = self._before.timeline, self._before.timeline.conventions
        start = day if conventions.arrears else float(old.offset(old.fixing_offset(day, conventions.fixing_lag), 0))
        end = old.after(start, Tenor(days=1) if conventions.arrears else conventions.period)
        return float(self._before.curves.forwards(old.leg(np.array([start, end])))[0])

    def start(self) -> Snapshot:
        """The earlier market on the later date: its vols and settings, and the later instruments at its forwards."""
        before, after = self._before, self.after
        options = replace(before.options, horizon=after.options.horizon or before.options.horizon)
        rolled = replace(
            before,
            timeline=after.timeline,
            scheme=replace(before.scheme, compounding=after.scheme.compounding),
            quoted=[replace(each, rates=self._rates(each)) for each in after.quoted],
            plan=replace(before.plan, options=options),
            fixings=after.fixings,
            swap_fixings=after.swap_fixings,
            since=after.since,
        )
        if before.plan.correlation is None:
            return rolled
        # A matrix on the earlier resets belongs to the same forwards on the later ones.
        matrix, resets = given_on_grid(before.problem), rolled.problem.resets
        if matrix is None or len(matrix) != len(resets):
            return rolled
        return rolled.with_correlation(Correlation(resets, matrix, tuple(f"{reset:.4g}" for reset in resets)))

    def later_values(self) -> Floats:
        """The later value of each quote of `start`, as a decimal. A vol that the later day lacks stays as it was."""
        later = _later_vols(self._before.quotes, self._after.quotes)
        return np.concatenate([*(curve.rates for curve in self._after.quoted), later])

    def _rates(self, quoted: QuotedCurve) -> Floats:
        curves, new = self._before.curves, self._after.timeline
        own = curves.projection if quoted.block == BlockId.CURVE else curves.discounting
        for old in self._before.quoted:
            if self.same_day and [item.id for item in old.items] == [item.id for item in quoted.items]:
                return old.rates
        if quoted.instruments:
            return np.array([self._par(each, own, curves.discounting) / each.gearing for each in quoted.instruments])
        passed = self._times(np.array([_reference(new)]))[0]
        logs = np.log(own.discount(quoted.times + passed) / own.discount(passed))
        return zero_rate(logs, quoted.times, self._after.scheme.compounding)

    def _times(self, points: Floats) -> Floats:
        return self._before.timeline.curve_time(points + self._offset)

    def _par(self, instrument: Instrument, projection: Curve, discounting: Curve) -> float:
        floating, fixed = instrument.floating, instrument.fixed
        growth = projection.discount(self._times(floating.points))
        coupons = (growth[:-1] / growth[1:] - 1) * (1 if instrument.shares is None else instrument.shares)
        annuity = fixed.accruals @ discounting.discount(self._times(fixed.payments))
        return float(coupons @ discounting.discount(self._times(floating.payments)) / annuity)


def _later_vols(before: Sequence[Quote], after: Sequence[Quote]) -> list[float]:
    """For each earlier quote, the vol of the later one that matches it best, or else its own."""
    vols = {key: quote.vol for quote, keys in zip(after, _match_keys(after), strict=True) for key in keys}
    pairs = zip(before, _match_keys(before), strict=True)
    return [next((vols[key] for key in keys if key in vols), quote.vol) for quote, keys in pairs]


def _match_keys(quotes: Sequence[Quote]) -> list[list[tuple[object, ...]]]:
    """For each quote, what it is known by on another day, best first.

    That is its strike. But two kinds of strike move with the forward: an offset from it, and the only strike of a
    caplet, as a stripping at the money gives.
    """
    caplets = Counter(quote.start for quote in quotes if quote.instrument == "caplet")
    found = []
    for quote in quotes:
        option = quote.block, quote.start, quote.length, quote.vol_type
        keys: list[tuple[object, ...]] = [(*option, quote.strike and round(quote.strike, 10))]
        if quote.offset is not None or (quote.instrument == "caplet" and caplets[quote.start] == 1):
            keys.append((*option, "offset", quote.offset and round(quote.offset, 10)))
        found.append(keys)
    return found


def _reference(timeline: Timeline) -> float:
    return timeline.spot if timeline.conventions.reference_date == "spot" else timeline.today
