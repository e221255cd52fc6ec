"""A curve as it is quoted, and the curve that follows from the quotes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lmm_xl.conventions.markets import overnight
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import BlockId, Hint, LmmError, Note, Span, Subject, info, warning

from .bootstrap import bootstrap
from .curve import TIME_TOLERANCE, Curve, Curves, Scheme
from .fixings import PastRates, swap_unit_warnings, unit_warnings
from .instruments import Instrument

INSTRUMENTS = ("deposit", "FRA", "future", "1M future", "swap", "OIS")
OVERNIGHT_INSTRUMENTS = ("OIS", "1M future")
MOST_QUOTES = 500
LONGEST_UNQUOTED = 14  # days from spot to the start of the first quote
STEEP = 0.05  # a jump in the forward rate between neighbouring intervals that is more likely a typing error


class Pillar(NamedTuple):
    """A discount factor that is given outright, at a time in years of the curve. `place` names it in messages."""

    time: float
    log_discount: float
    place: str


class CurveQuoteId(NamedTuple):
    """Which quote of which curve. The times are in years.

    `kind` is deposit, forward, average, swap, forward swap or zero rate.
    """

    block: BlockId
    kind: str
    start: float
    end: float


class CurveQuote(NamedTuple):
    """A curve's quote as a rate, a decimal, whatever form it came in. `place` names it in messages."""

    id: CurveQuoteId
    rate: float
    place: str

    @property
    def subject(self) -> Subject:
        """The subject of a note about it."""
        return Subject(self.id.block, self.id, self.place)


def as_quote(block: BlockId, timeline: Timeline, instrument: Instrument) -> CurveQuote:
    """An instrument of a curve as a quote, with its id."""
    points = instrument.floating.points
    is_forward = points[0] > timeline.spot
    if instrument.shares is not None:
        kind = "average"
    elif instrument.fixed is not instrument.floating:
        kind = "forward swap" if is_forward else "swap"
    else:
        kind = "forward" if is_forward else "deposit"
    start, end = timeline.curve_time(points[[0, -1]]).tolist()
    return CurveQuote(CurveQuoteId(block, kind, start, end), instrument.rate, instrument.label)


@dataclass(frozen=True, eq=False)
class CurveQuotes:
    """The quotes of one curve: `instruments` to bootstrap, or else `pillars` to interpolate. Each comes once."""

    block: BlockId
    timeline: Timeline
    instruments: Sequence[Instrument] = ()
    pillars: Sequence[Pillar] = ()

    @classmethod
    def of(
        cls,
        block: BlockId,
        timeline: Timeline,
        instruments: Sequence[Instrument],
        pillars: Sequence[Pillar],
        notes: list[Note],
    ) -> "CurveQuotes":
        """The quotes less any repeats, and less instruments that start before the reference date."""
        given = cls(block, timeline, instruments, pillars)
        found = cls(block, timeline, given._distinct_instruments(notes), given._distinct_pillars(notes))
        if (count := len(found.instruments)) > MOST_QUOTES:
            raise LmmError(f"it has {count} quotes, and the limit is {MOST_QUOTES}. Remove some.", block)
        if not count and not any(pillar.time > TIME_TOLERANCE for pillar in pillars):
            raise LmmError("it has no quote after the reference date. Add some.", block)
        notes += found._unquoted_front()
        return found

    def listed(self) -> list[CurveQuote]:
        """Each quote after the reference date, with its id, in the order of the curve's pillars."""
        instruments = sorted(self.instruments, key=lambda instrument: instrument.pillar)
        return [*map(self._as_quote, instruments), *(self._as_zero(p) for p in self.pillars if p.time > TIME_TOLERANCE)]

    def curve(self, scheme: Scheme, notes: list[Note], discounting: Curve | None = None) -> Curve:
        """The curve that gives back every quote. With a curve for `discounting`, it only projects the forwards."""
        if self.instruments:
            curve, source = bootstrap(self.timeline, self.instruments, scheme, discounting), "bootstrapped from quotes"
        else:
            curve, source = self._through_pillars(scheme, notes), "as given"
        notes.append(info(self.block, f"{len(curve.pillars)} pillars to {curve.end:.4g} years, {source}."))
        if discounting is not None:
            notes.append(info(self.block, "it only projects the forwards.", Hint.TWO_CURVES))
        jumps = abs(np.diff(np.diff(curve.log_discounts, prepend=0) / np.diff(curve.pillars, prepend=0)))
        if jumps.size and jumps.max() > STEEP:
            subject, time = Subject(self.block, self.listed()[jumps.argmax()].id), curve.pillars[jumps.argmax()]
            text = f"the forward jumps by {jumps.max():.1%} at {time:.4g} years. Check the quotes."
            notes.append(warning(subject, text))
        return curve

    def _as_quote(self, instrument: Instrument) -> CurveQuote:
        return as_quote(self.block, self.timeline, instrument)

    def _as_zero(self, pillar: Pillar) -> CurveQuote:
        """As a continuously compounded zero rate."""
        rate = -pillar.log_discount / pillar.time
        return CurveQuote(CurveQuoteId(self.block, "zero rate", 0.0, pillar.time), rate, pillar.place)

    def _distinct_instruments(self, notes: list[Note]) -> list[Instrument]:
        seen: dict[tuple[bytes, bytes], Instrument] = {}
        repeats, today = [], self.timeline.today
        for quote in self.instruments:
            if self.timeline.curve_time(quote.floating.points[0]) < -TIME_TOLERANCE:
                text, has_begun = "left out, as it starts before the reference date.", quote.floating.points[0] < today
                remedy = " Check its start, or remove it." * bool(has_begun)
                notes.append(info(self._as_quote(quote).subject, text + remedy, warn=bool(has_begun)))
                continue
            first = seen.setdefault((quote.floating.points.tobytes(), quote.fixed.accruals.tobytes()), quote)
            if first.rate != quote.rate:
                raise LmmError(f"there are two quotes, {first.rate:.4%} and {quote.rate:.4%}. Keep one.", quote.label)
            if first is not quote:
                repeats.append(self._as_quote(quote).subject)
        notes += repeat_notes(repeats)
        return list(seen.values())

    def _unquoted_front(self) -> list[Note]:
        """A warning if every quote starts well after spot. Each discount factor then rests on an assumed rate."""
        timeline = self.timeline
        first = min((float(each.floating.points[0]) for each in self.instruments), default=timeline.spot)
        if timeline.conventions.textbook or first - timeline.spot <= LONGEST_UNQUOTED:
            return []
        text = (
            f"no quote covers the time before {timeline.date(first)}, so the first quote's rate is carried back. "
            "Add a deposit or an OIS from spot."
        )
        return [warning(Subject(self.block, Span(0.0, float(timeline.curve_time(first)))), text)]

    def _distinct_pillars(self, notes: list[Note]) -> list[Pillar]:
        kept: list[Pillar] = []
        repeats = []
        for pillar in sorted(self.pillars):
            if not kept or pillar.time - kept[-1].time > TIME_TOLERANCE:
                kept.append(pillar)
            elif abs(pillar.log_discount - kept[-1].log_discount) > 1e-13:
                raise LmmError("there are two different quotes for this date. Keep one.", pillar.place)
            elif pillar.time > TIME_TOLERANCE:
                repeats.append(self._as_zero(pillar).subject)
        notes += repeat_notes(repeats)
        return kept

    def _through_pillars(self, scheme: Scheme, notes: list[Note]) -> Curve:
        """The curve through the given factors, rebased to the reference date where they start earlier."""
        times, logs = np.array([(pillar.time, pillar.log_discount) for pillar in self.pillars]).T
        if times[0] <= TIME_TOLERANCE and (base := float(np.interp(0.0, times, logs))):
            if abs(base) > 0.01:
                cause = "the discount factor at the reference date is not near 1. Check it."
                raise LmmError(cause, self.pillars[0].place)
            text = f"the factors are divided by {np.exp(base):.7f}, that of the reference date."
            notes.append(info(self.block, text))
            logs = logs - base
        later = times > TIME_TOLERANCE
        return Curve(times[later], logs[later], scheme)


def build_curves(quotes: Sequence[CurveQuotes], scheme: Scheme, past: PastRates, notes: list[Note]) -> Curves:
    """A market's curves from their quotes. Of two, the first discounts and the second projects."""
    built: list[Curve] = []
    for each in quotes:
        built.append(each.curve(scheme, notes, built[0] if built else None))
    timeline = quotes[-1].timeline
    if timeline.conventions.arrears and timeline.curve_time(timeline.today) < 0:
        text = "it starts at spot, so overnight rates from today to spot are those of its first day."
        notes.append(info(BlockId.CURVE, text))
    pillars, zero_rates = built[-1].pillars, -built[-1].log_discounts / built[-1].pillars
    if past.own:
        notes += unit_warnings(timeline, past.own, float(zero_rates[0]))
    notes += swap_unit_warnings(timeline, past.swaps, lambda years: float(np.interp(years, pillars, zero_rates)))
    return Curves(timeline, built[-1], built[0], past.own, swap_fixings=past.swaps)


def overnight_timeline(block: BlockId, instrument: str, timeline: Timeline, notes: list[Note]) -> Timeline:
    """The timeline for a curve that holds an overnight `instrument`, such as OIS, in a market of a term rate.

    Such a curve follows the overnight conventions of the market's currency, and can only discount.
    """
    conventions, own = timeline.conventions, overnight(timeline.conventions)
    if own.name == "simple":
        notes.append(info(block, "it holds overnight quotes, so both legs of its swaps pay once a year."))
    elif block == BlockId.CURVE:
        raise LmmError(
            f"{instrument} quotes do not project the term rate of {conventions.name}. Move them to a 'discount curve', "
            f"or set 'conventions' to {own.name}.",
            block,
        )
    else:
        text = (
            f"it holds overnight quotes, so all its rows follow {own.name}: both legs of a swap pay once a "
            f"year, {own.day_count}, {own.payment_lag} business day(s) after the period."
        )
        notes.append(info(block, text))
    return replace(timeline, conventions=own)


def extrapolation_notes(curves: Curves, point: float) -> list[Note]:
    """A warning if a date, as a point of the timeline, lies past the last quote of either curve."""
    time, curve = float(curves.timeline.curve_time(point)), curves.shorter
    if not curve.extrapolates(time):
        return []
    subject = Subject(BlockId.CURVE, Span(curve.end))
    return [warning(subject, f"extrapolated at a flat forward from {curve.end:.4g} to {time:.4g} years.")]


def repeat_notes(repeats: Sequence[Subject]) -> list[Note]:
    """One warning for the quotes, of a curve or of vols, that are given again at the same level."""
    more = f", as are {len(repeats) - 1} more" if len(repeats) > 1 else ""
    return [warning(first, f"it is repeated{more}, and counts once. Check the label.") for first in repeats[:1]]
