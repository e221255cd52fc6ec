"""Yesterday's market and trades, carried to today along the forwards."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..conventions.tenor import Tenor
from ..conventions.timeline import Timeline
from ..curves.curve import Curve
from ..curves.instruments import Instrument
from ..curves.interpolation import zero_rate
from ..errors import LmmError
from ..pricing.trades import Trade
from ..vanilla.quotes import Quote
from .snapshot import QuotedCurve, Snapshot


class Roll:
    def __init__(self, before: Snapshot, after: Snapshot) -> None:
        self._before, self._after = before, after
        old, new = before.timeline, after.timeline
        if old.conventions != new.conventions:
            raise LmmError("the two markets have different conventions. Give both the same settings for dates.")
        if (old.valuation_date is None) != (new.valuation_date is None):
            raise LmmError("only one of the markets has a 'valuation date'. Give it to both.")
        today = old.point(new.valuation_date) if new.valuation_date else old.today
        if today < old.today:
            raise LmmError("'after' is dated earlier than 'before'. Swap the two.")
        self._offset = today - new.today  # of the points, which start again each day where there is no calendar
        self.same_day = old.valuation_date == new.valuation_date

    def trade(self, trade: Trade) -> Trade:
        """With its dates as they were. A tenor counts from the earlier spot."""
        start, end = (replace(when, anchor=when.anchor - self._offset) for when in (trade.start, trade.end))
        return replace(trade, start=start, end=end)

    def after(self) -> Snapshot:
        """It counts what was paid in between. The earlier day's own fixing, if not given, is that of its curve."""
        old, curves = self._before.timeline, self._before.curves
        if self.same_day:
            return self._after
        day = float(old.offset(old.today, 0))
        start, tenor = (day, Tenor(days=1)) if old.conventions.arrears else (old.spot, old.conventions.period)
        own = float(curves.forwards(old.leg(np.array([start, old.after(start, tenor)])))[0])
        new, fixings = self._after.timeline, {day: own, **self._before.fixings}
        known = {new.point(date): rate for point, rate in fixings.items() if (date := old.date(point))}
        since = float(new.curve_time(_reference(old) - self._offset))
        return replace(self._after, fixings=known | dict(self._after.fixings), since=since)

    def start(self) -> Snapshot:
        """The later day's instruments, at the earlier curves' forward rates, and with the earlier vols and settings."""
        before, after = self._before, self.after()
        vols = {_terms(quote): quote.vol for quote in before.quotes}
        quoted = [vols.get(_terms(quote), quote.vol) for quote in after.quotes]
        rolled = after.at(np.concatenate([*map(self._rates, after.quoted), quoted]))
        own = {name: getattr(before, name) for name in ("correlation", "first_caplet", "fits_shift", "refining")}
        return replace(rolled, options=replace(before.options, horizon=after.options.horizon), **own)

    def _rates(self, quoted: QuotedCurve) -> Floats:
        curves, new = self._before.curves, self._after.timeline
        own = curves.projection if quoted.name == "curve" else curves.discounting
        for old in self._before.quoted:
            if self.same_day and (old.name, old.labels) == (quoted.name, quoted.labels):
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


def _terms(quote: Quote) -> tuple[object, ...]:
    """A strike may be an offset from the forward, so it is known by its place."""
    place = quote.place.partition(",")[0] if quote.strike is None else quote.place
    return place, quote.start, quote.length, quote.vol_type


def _reference(timeline: Timeline) -> float:
    return timeline.spot if timeline.conventions.reference_date == "spot" else timeline.today
