"""The model's periods, and which of the quotes lie on them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import BlockId, LmmError, Note, info, located
from lmm_xl.market.curves.curve import Curves
from lmm_xl.market.curves.quotes import extrapolation_notes
from lmm_xl.market.vanilla.periods import MAX_PERIODS, Periods
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.market.vanilla.reach import past_reach_warning, reaches

MOST_LISTED = 10  # quotes in one note
PAST_CURVE = "it ends past the curve's reach"


@dataclass(frozen=True, eq=False)
class Grid:
    """The periods from spot to the horizon, the `quotes` that lie on them, and the reason for each that does not."""

    periods: Periods
    quotes: list[Quote]
    left_out: Mapping[Quote, str]

    @classmethod
    def of(cls, curves: Curves, quotes: Sequence[Quote], horizon: Tenor | None, first_caplet: bool = False) -> "Grid":
        """With no horizon, the grid ends with the longest quote that the curves reach.

        `first_caplet` is as in Periods.
        """
        timeline = curves.timeline
        period = timeline.conventions.period
        reasons = {quote: _why_left_out(quote, period, timeline.conventions.arrears, horizon) for quote in quotes}
        left_out = {quote: reason for quote, reason in reasons.items() if reason}
        if not horizon:
            left_out |= dict.fromkeys(past_curve(curves, [q for q in quotes if q not in left_out]), PAST_CURVE)
        used = [quote for quote in quotes if quote not in left_out]
        if not used:
            reason, remedy = left_out[quotes[0]], "Check 'period' and 'horizon'"
            if reason == PAST_CURVE:
                remedy = f"The curve ends at {curves.shorter.end:.4g} years. Add longer curve quotes"
            raise LmmError(f"no quote can be used: {reason}. {remedy}.", quotes[0].place)
        longest = max(used, key=lambda quote: quote.span(period)[1])
        count = max(2, -(-horizon.months // period.months) if horizon else longest.span(period)[1] + 1)
        with located("settings, horizon" if horizon else longest.place):
            curves.discount(timeline.after(timeline.spot, period * count))  # fails if the curve is too short
            if count > MAX_PERIODS:
                raise LmmError(f"this needs {count} periods; the limit is {MAX_PERIODS}. Set a shorter 'horizon'.")
            periods = Periods.on(curves, count)
        return cls(replace(periods, first_caplet=True) if first_caplet else periods, used, left_out)

    @property
    def horizon(self) -> Tenor:
        """From spot to the last period's end."""
        return self.periods.tenor(len(self.periods))

    def notes(self) -> list[Note]:
        """Which quotes are left out and why, and whether the grid runs past the curve's last quote."""
        by_reason: dict[tuple[BlockId, str], list[Quote]] = defaultdict(list)
        for quote, reason in self.left_out.items():
            by_reason[quote.block, reason].append(quote)
        notes = []
        for (block, reason), quotes in by_reason.items():
            if reason == PAST_CURVE:
                notes.append(past_reach_warning(self.periods.curves, quotes, self.quotes))
                continue
            places = [quote.short_place for quote in quotes]
            listed = places if len(places) <= MOST_LISTED else [*places[: MOST_LISTED - 1], f"... {places[-1]}"]
            notes.append(info(block, f"{len(places)} left out, as {reason}: {', '.join(listed)}."))
        return notes + extrapolation_notes(self.periods.curves, self.periods.points[-1])


def past_curve(curves: Curves, quotes: Sequence[Quote]) -> list[Quote]:
    """The quotes that need a period which the curves do not reach."""
    period = curves.timeline.conventions.period
    counts = [quote.span(period)[1] + 1 for quote in quotes]
    too_many = {count for count in set(counts) if not reaches(curves, period * count)}
    return [quote for quote, count in zip(quotes, counts, strict=True) if count in too_many]


def _why_left_out(quote: Quote, period: Tenor, arrears: bool, horizon: Tenor | None) -> str | None:
    reason = quote.out_of_reach(period, arrears)
    if reason or not horizon:
        return reason
    if (quote.start + quote.length).years > horizon.years:
        return f"it ends after the horizon of {horizon}"
    if (period * quote.span(period)[1]).months >= horizon.months:
        return f"it needs a forward past the horizon of {horizon}"
    return None
