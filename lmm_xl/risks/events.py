"""A book on two days, trade by trade: what happened to each, its value on each day, and what it paid in between."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum

from lmm_xl.diagnostics import LmmError, Note, info, warning
from lmm_xl.numerics import progress
from lmm_xl.pricing.known_flows import known_value
from lmm_xl.pricing.results import Price
from lmm_xl.products.catalogue import PRODUCTS
from lmm_xl.products.dates import shown
from lmm_xl.products.life import Booked, Stage, Standing, only_cash, standings
from lmm_xl.products.trades import SAME_POINT, THIS_TRADE, ResolvedTrade
from lmm_xl.simulation.estimates import Estimate
from lmm_xl.simulation.sampling import Sampling
from lmm_xl.workflow.routing import QUOTES, Routing
from lmm_xl.workflow.sources import Sources

from .cash import cash_received, premium_received
from .expiry import by_the_money
from .roll import Roll
from .routes import snapshot_of

FEW_EXERCISES = 0.001  # a probability


class Event(StrEnum):
    """What happened to a trade between two days."""

    NEW = "new"
    CANCELLED = "cancelled"
    AMENDED = "amended"
    EXPIRED = "expired"
    EXERCISED = "exercised"
    MATURED = "matured"


@dataclass
class Line:
    """One trade over the two days. `earlier` and `later` are its places in each day's blotter, if it is there.

    `before` and `after` are its prices, and `cash` is what it paid us in between. `carried` is the trade whose P&L the
    market's moves explain, on the earlier timeline: it is what the event left, if that was exposed to those moves.
    """

    name: str
    earlier: int | None
    later: int | None
    event: Event | None = None
    before: Estimate = field(default_factory=lambda: Estimate(0.0))
    after: Estimate = field(default_factory=lambda: Estimate(0.0))
    cash: float = 0.0
    carried: ResolvedTrade | None = None
    fault: LmmError | None = None
    notes: list[Note] = field(default_factory=list)

    def fail(self, error: LmmError, lead: str = "") -> None:
        """Keep the first error."""
        self.fault = self.fault or LmmError(lead + error.message, error.place or f"trades, {self.name}", error.hint)

    def warn(self, text: str) -> None:
        """Add a warning to its row."""
        self.notes.append(warning(THIS_TRADE, text))


class TwoDays:
    """The `lines` of a book: the earlier blotter's trades in their order, and then those that only the later one has.

    `routing` has what is left of the `earlier` blotter on its day, and `prices` are its results. Without a `later`
    blotter that one serves both days, with its dates and strikes as they were. `later_routing` and `later_prices` have
    an entry for each line.
    """

    def __init__(
        self,
        routing: Routing,
        earlier: Sequence[Booked],
        after: Sources,
        later: Sequence[Booked] | None,
        sampling: Sampling,
    ) -> None:
        self.routing, self._earlier, self.prices = routing, earlier, routing.prices(sampling)
        every = [each.trade for each in (*earlier, *(later or ())) if isinstance(each.trade, ResolvedTrade)]
        self.roll = Roll(snapshot_of(routing.sources, QUOTES), snapshot_of(after, QUOTES), every)
        if later is not None and after.curves.timeline.conventions.textbook and not self.roll.same_day:
            # Each day turns a date into its own share of a month, so a payment could count on both days or on neither.
            raise LmmError("two days' blotters need real dates, which the simple conventions lack. Set 'conventions'.")
        end = self.roll.after
        self._today, self._since = (after.with_past(end.fixings, end.swap_fixings, at) for at in (0.0, end.since))
        self._was = standings(routing.sources.curves, earlier)
        self.lines = _matched(earlier, earlier if later is None else later)
        self._book = [self._booked(line, later) for line in self.lines]
        self._decide_expiries()
        now, since = self._standings(self._today), self._standings(self._since)
        self._find_events(now, since)
        left = [self._left(line, each) for line, each in zip(self.lines, now, strict=True)]
        self.later_routing = _routed(self._today, left, routing)
        self.later_prices = self.later_routing.prices(sampling)
        self._value(since)

    def _booked(self, line: Line, later: Sequence[Booked] | None) -> Booked:
        """A line's trade on the later timeline. One that has left the blotter may yet have paid or been exercised."""
        if later is not None and line.later is not None:
            return later[line.later]
        assert line.earlier is not None
        booked = self._earlier[line.earlier]
        return booked._replace(trade=self._rolled(line.earlier))

    def _rolled(self, index: int) -> ResolvedTrade | LmmError:
        trade, price = self._earlier[index].trade, self.prices[index]
        if isinstance(trade, LmmError):
            return trade
        is_at_the_money = trade.strike is None and PRODUCTS[trade.product].uses("strike")
        if is_at_the_money and isinstance(price, Price) and self._was[index].stage == Stage.LIVE:
            trade = replace(trade, strike=price.strike)
        return self.roll.trade(trade)

    def _standings(self, sources: Sources) -> list[Standing]:
        """A swap that has left the blotter is no option's swap."""
        gone = [
            line.later is None and isinstance(each.trade, ResolvedTrade) and each.trade.product == "swap"
            for line, each in zip(self.lines, self._book, strict=True)
        ]
        book = [each._replace(trade=LmmError("")) if out else each for each, out in zip(self._book, gone, strict=True)]
        found = zip(standings(sources.curves, book), self._book, gone, strict=True)
        return [standings(sources.curves, [booked])[0] if out else each for each, booked, out in found]

    def _decide_expiries(self) -> None:
        """An option that has just expired, and has no status, is taken to be exercised if it was in the money."""
        for index, (line, now) in enumerate(zip(self.lines, self._standings(self._since), strict=True)):
            if now.stage != Stage.UNDECIDED or line.earlier is None:
                continue
            was, price = self._was[line.earlier].trade, self.prices[line.earlier]
            decided = by_the_money(self.roll, self.routing.sources, self._since, was, price, self._book[index])
            if line.later is None:
                if not decided or decided.record.status == Stage.EXERCISED:
                    line.warn("it may have expired in the money, and nothing came of it. Keep it, with a 'status'.")
                booked = self._book[index]
                self._book[index] = booked._replace(record=replace(booked.record, status=Stage.EXPIRED))
            elif decided:
                self._book[index], status = decided, decided.record.status
                money = "in" if status == Stage.EXERCISED else "out of"
                line.warn(f"it is taken as {status}, as it was {money} the money. Say so under 'status'.")

    def _find_events(self, now: Sequence[Standing], since: Sequence[Standing]) -> None:
        for line, booked, new in zip(self.lines, self._book, now, strict=True):
            line.event = self._event(line, booked, new)
            if line.event == Event.NEW and line.earlier is not None:
                text = "Its value before is 0, and not its price on that day, as it had not been dealt."
                line.notes.append(info(THIS_TRADE, text))
            line.notes += new.notes if line.later is not None or line.event != Event.CANCELLED else ()
        for line, new in zip(self.lines, now, strict=True):
            if new.swap is None or line.earlier is None or self._was[line.earlier].swap is not None:
                continue
            line.event, swap = Event.EXERCISED, self.lines[new.swap]
            if swap.event == Event.NEW:
                swap.event = Event.EXERCISED
            else:
                cause = f"its swap, '{swap.name}', is counted beside it on the earlier day."
                line.warn(f"{cause} Give that a later 'trade date', or mark this exercised on that day.")
        for line, own in zip(self.lines, since, strict=True):
            is_exposed = line.event in (None, Event.AMENDED, Event.EXERCISED) and (
                line.later is not None or not line.event
            )
            if is_exposed and isinstance(own.trade, ResolvedTrade) and (own.trade.notional or own.trade.premium):
                line.carried = self.roll.back(own.trade)

    def _event(self, line: Line, booked: Booked, new: Standing) -> Event | None:
        if line.earlier is None or (old := self._was[line.earlier]).stage == Stage.UNTRADED:
            return None if new.stage in (Stage.UNTRADED, Stage.CANCELLED) else Event.NEW
        had_ended, has_ended = _is_over(old), _is_over(new)
        if line.later is None or new.stage == Stage.CANCELLED:
            if had_ended:
                return Event.CANCELLED if isinstance(old.trade, ResolvedTrade) and self._owes(old.trade) else None
            if not has_ended:
                return Event.CANCELLED
        if not had_ended and new.stage != old.stage and new.stage.value in set(Event):
            return Event(new.stage.value)
        if has_ended and not had_ended and new.stage == old.stage:
            return Event.MATURED  # an amount of cash was settled
        is_same = _same_terms(booked.trade, self._rolled(line.earlier)) and had_ended == has_ended
        if old.stage == Stage.EXERCISED and not had_ended:
            is_same &= booked.record == self._earlier[line.earlier].record
        return None if is_same else Event.AMENDED

    def _owes(self, trade: ResolvedTrade) -> bool:
        """Whether a premium is still to be paid on the later day."""
        return bool(known_value(self._today.curves, self.roll.trade(trade)))

    def _left(self, line: Line, now: Standing) -> ResolvedTrade | LmmError:
        """Nothing is left of a trade that the later blotter lacks."""
        if line.later is None and isinstance(now.trade, ResolvedTrade):
            return only_cash(self._today.curves.timeline, replace(now.trade, premium=0.0))
        return now.trade

    def _value(self, since: Sequence[Standing]) -> None:
        """A trade that was cancelled is taken to have paid nothing since the earlier day."""
        pairs = list(zip(self.lines, since, strict=True))
        trades = [self._as_it_was(line) if line.event == Event.CANCELLED else own.trade for line, own in pairs]
        are_due = [own.stage == Stage.EXERCISED for own in since]
        cash = cash_received(self._since, trades, self.routing.engine, are_due)
        for line, booked, after, paid in zip(self.lines, self._book, self.later_prices, cash, strict=True):
            if line.earlier is not None:
                if isinstance(before := self.prices[line.earlier], LmmError):
                    line.fail(before)
                    continue
                line.before = before.estimate
                self._doubt_exercise(line, line.earlier, before)
            if line.event == Event.CANCELLED:
                line.notes += [info(THIS_TRADE, "It is not in the later blotter.")] * (line.later is None)
                if isinstance(paid, LmmError) or paid:
                    line.warn("a payment fell due in between, and is not counted. If it was made, book a zero bond.")
            elif isinstance(after, LmmError) or isinstance(paid, LmmError):
                line.fail(after if isinstance(after, LmmError) else LmmError(str(paid)), "on the later date, ")
            else:
                line.after, line.cash = after.estimate, paid
                if line.event == Event.NEW and isinstance(booked.trade, ResolvedTrade):
                    self._doubt_coupons(line, booked.trade)
                    self._add_early_premium(line, booked.trade)

    def _as_it_was(self, line: Line) -> ResolvedTrade | LmmError:
        assert line.earlier is not None
        trade = self._was[line.earlier].trade
        return trade if isinstance(trade, LmmError) else self.roll.trade(trade)

    def _doubt_coupons(self, line: Line, trade: ResolvedTrade) -> None:
        """A trade that was taken over while it ran may have made a payment before it was ours."""
        timeline = self.routing.sources.curves.timeline
        was_running = trade.product != "zero bond" and self.roll.back(trade).start.point(timeline) < timeline.today
        if was_running and line.cash not in (0.0, premium_received(trade)):
            line.warn("it is new, but its cash counts a payment that fell due in between. Check that this was ours.")

    def _add_early_premium(self, line: Line, trade: ResolvedTrade) -> None:
        """No earlier P&L has counted a new trade's premium, even if the earlier curve would take it as paid."""
        before, day = self.routing.sources.curves, self.roll.back(trade).premium_date
        if trade.premium and day is not None and before.paid(day):
            if day > before.timeline.today - SAME_POINT:
                line.cash += premium_received(trade)
            else:
                line.warn(f"it is new, but its premium was paid on {shown(before.timeline, day)}, and is not counted.")

    def _doubt_exercise(self, line: Line, index: int, price: Price) -> None:
        trade = self._was[index].trade
        if not (price.exercises and line.event in (None, Event.AMENDED) and isinstance(trade, ResolvedTrade)):
            return
        if (chance := self.roll.chance_of_exercise(trade, price.exercises)) > FEW_EXERCISES:
            done = "called" if trade.call_right else "exercised"
            cause = f"it is taken as not {done} in between, though the model gave that a chance of {chance:.1%}."
            line.warn(f"{cause} If it was, put {done} under 'status'.")


def _same_terms(one: ResolvedTrade | LmmError, other: ResolvedTrade | LmmError) -> bool:
    """A zero bond's start is each day's spot, unless it gives one, and plays no part."""
    if isinstance(one, ResolvedTrade) and isinstance(other, ResolvedTrade) and one.product == "zero bond":
        one = replace(one, start=other.start)
    return one == other


def _is_over(standing: Standing) -> bool:
    return isinstance(standing.trade, ResolvedTrade) and not standing.trade.notional


def _routed(after: Sources, trades: Sequence[ResolvedTrade | LmmError], like: Routing) -> Routing:
    """Trades on the later market. If that has no model and they all need one, the error says which market it is."""
    try:
        return Routing(after, trades, like.engine)
    except LmmError as error:
        progress.report(0.0)  # a run that was stopped is no fault of this market
        raise LmmError(error.message, ", ".join(filter(None, ("after", error.place))), error.hint) from error


def _matched(earlier: Sequence[Booked], later: Sequence[Booked]) -> list[Line]:
    """By name, in any case. Trades that share a name are matched in their order."""
    old, new = _by_key(earlier), _by_key(later)
    lines = [Line(earlier[index].name, index, new.get(key)) for key, index in old.items()]
    return lines + [Line(later[index].name, None, index) for key, index in new.items() if key not in old]


def _by_key(book: Sequence[Booked]) -> dict[tuple[str, int], int]:
    seen, found = Counter[str](), {}
    for index, each in enumerate(book):
        name = each.name.casefold()
        seen[name] += 1
        found[name, seen[name]] = index
    return found
