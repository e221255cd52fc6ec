"""From a trade's terms as a user gives them to the trade that the engine prices. Cells and Python both come here."""

import datetime as dt
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Final, Literal

from lmm_xl.conventions.markets import MARKET_RATES, Conventions
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import LmmError, Note, info, located, warning
from lmm_xl.numerics.checks import check_choice, check_number

from .calls import with_call_right
from .catalogue import CALL_TERMS, OPTIONS_ON_SWAPS, PRODUCTS, SPECIAL_TERMS, SWAPS
from .coupon_terms import check_caplet_count, coupon_notes
from .dates import Roll, shown
from .indices import check_currency, check_index
from .steps import Step as Step
from .steps import period_start_at, tenor_doubts, with_steps
from .trades import PAR_YIELD, SAME_POINT, SIDES, THIS_TRADE, ResolvedTrade
from .typed_dates import TypedDates, anchored, check_expiry, date_notes

ATM: Final = "ATM"
POSITIONS = ("long", "short")
LARGEST_STRIKE, LARGEST_TARGET = 1.0, 10.0
_AS_TYPED = {"side", "strike", *SPECIAL_TERMS} - {"expiry", "first call", "schedule"}  # these need no timeline
_IN_PLACE_OF_STRIKE = {
    "zero bond": "pays no coupon",
    "ratchet cap": "takes even its first strike from a fixing",
    "sticky cap": "takes even its first strike from a fixing",
    "cms swap": "has no fixed leg: it is against floating",
}


@dataclass(frozen=True)
class Terms:
    """A trade as it is typed, with None for each term that is not given.

    `start` and `end` are dates, or tenors from spot, and `tenor` is the length from `start`. `strike`, `spread` and
    `target` are decimals. `PRODUCTS` says which terms each product needs and takes. Any may have a `position`, of
    which short reverses the sign, and a `currency` and an `index`, which must be the market's.

    `expiry` is a date, or a tenor from the valuation date. `period` and `day_count` are of the floating leg. `notice`,
    `lookback` and `lockout` are business days. The long side pays the `premium`, which is an amount.
    """

    product: str
    start: dt.date | Tenor | None = None
    end: dt.date | Tenor | None = None
    tenor: Tenor | None = None
    side: str | None = None
    strike: float | Literal["ATM"] | None = None
    notional: float | None = None
    spread: float | None = None
    cms_tenor: Tenor | None = None
    second_tenor: Tenor | None = None
    target: float | None = None
    gearing: float | None = None
    position: str | None = None
    currency: str | None = None
    index: str | None = None
    expiry: dt.date | Tenor | None = None
    period: Tenor | None = None
    day_count: str | None = None
    fixed_period: Tenor | None = None
    fixed_day_count: str | None = None
    roll: Roll | None = None
    stub: str | None = None
    lookback: int | None = None
    lockout: int | None = None
    settlement: str | None = None
    premium: float | None = None
    premium_date: dt.date | Tenor | None = None
    first_call: dt.date | Tenor | None = None
    call_period: Tenor | None = None
    notice: int | None = None
    schedule: Sequence[Step] | None = None
    coupon: str | None = None
    call_right: str | None = None

    def given(self) -> dict[str, Any]:
        """The terms that have a value, by their names in the catalogue, such as `cms tenor`."""
        values = vars(self)
        return {name: values[field] for field, name in _NAMES if values[field] is not None}


_NAMES = [(field.name, field.name.replace("_", " ")) for field in fields(Terms)[1:]]


def resolve(terms: Terms, timeline: Timeline, place: str = "") -> tuple[ResolvedTrade, list[Note]]:
    """The trade that these terms make on a timeline, with notes on what was assumed or left out.

    Terms that are missing, unwanted, unlikely or at odds raise `LmmError`. Its place is `place`, and then the name of
    the term if only one is at fault.
    """
    try:
        return _resolve(terms, timeline)
    except LmmError as error:
        raise LmmError(error.message, ", ".join(filter(None, (place, error.place))), error.hint) from None


def check_given(product: str, given: Collection[str], zeros: Collection[str] = ()) -> None:
    """Refuse a trade that lacks a term that its product needs, or has one that belongs to another product.

    `given` names its terms, and `zeros` those of them that are 0, which any product may have.
    """
    check_choice("product", product, PRODUCTS)
    # An option's start may follow from its exercise, and a strike from the schedule.
    has_start = "expiry" in given or ("first call" in given and "tenor" not in given)
    implied = {"start": has_start and product in OPTIONS_ON_SWAPS, "strike": "schedule" in given}
    for term in PRODUCTS[product].needs:
        if term not in given and not implied.get(term):
            instead = ", or an 'expiry'" * (term == "start" and product in OPTIONS_ON_SWAPS)
            raise LmmError(f"a {product} needs a '{term}'. Give one under that name{instead}.")
    for term in given:
        if term in SPECIAL_TERMS and term not in zeros and not PRODUCTS[product].uses(term):
            raise LmmError(f"a {product} has no '{term}'. Leave it out.")
        if (
            term in CALL_TERMS
            and term not in zeros
            and PRODUCTS[product].uses("call right")
            and "call right" not in given
        ):
            raise LmmError(f"a {product} has no '{term}' without a 'call right'. Give that as ours or theirs.")
    if "end" not in given and "tenor" not in given:
        raise LmmError("it has no 'end'. Give one, or a 'tenor' from its start.")


def check_strike(strike: float, remedy: str = "Give it as a decimal, such as 0.05 for 5%.") -> None:
    """Refuse a strike, in decimals, so large that it must have been meant in another unit."""
    if abs(strike) > LARGEST_STRIKE:
        raise LmmError(f"a strike of {strike:.0%} is not likely. {remedy}")


def _resolve(terms: Terms, timeline: Timeline) -> tuple[ResolvedTrade, list[Note]]:
    given = terms.given()
    check_given(terms.product, given, [name for name, value in given.items() if value == 0])
    product = PRODUCTS[terms.product]
    notional, on_position = _signed_notional(terms)
    notes = [*on_position, *_check_market(terms, timeline.conventions), *_ignored(terms)]
    used = {name: value for name, value in given.items() if name in _AS_TYPED and product.uses(name)}
    if used.get("strike") == ATM:
        del used["strike"]
    if "call right" in used:
        used["call right"] = True
    _check_for_market(used, timeline.conventions)
    start = terms.start if terms.start is not None or terms.expiry is not None else terms.first_call
    typed = TypedDates(terms.product, start, terms.end, terms.tenor, terms.expiry, used.get("notice"), used.get("roll"))
    values = {name.replace(" ", "_"): value for name, value in used.items()}
    values |= zip(("start", "end", "expiry"), typed.resolve(timeline), strict=True)
    trade = ResolvedTrade(terms.product, notional=notional, **values, **_premium(terms, timeline, notes))
    _check_sizes(trade)
    trade = _paying_once(timeline, trade)
    trade = _with_schedule(terms, timeline, trade, notes)
    check_expiry(timeline, trade)
    if terms.call_right is not None:
        trade, on_call = with_call_right(timeline, trade, terms.call_right)
        notes += on_call
    notes += [*_basis_warnings(timeline, trade), *coupon_notes(timeline, trade, terms.strike == ATM)]
    if terms.strike == ATM and "strike" in product.needs and trade.start.point(timeline) < timeline.today:
        text = "it has started, and ATM is today's rate for what is left of it. Give the strike that it was booked at."
        notes.append(warning(THIS_TRADE, text))
    stepping = {"notional": trade.schedule.sizes, "spread": trade.schedule.spreads}
    assumed = [name for name in (*product.takes, "notional") if name not in given and not stepping.get(name)]
    texts = [f"'{name}' is {getattr(ResolvedTrade, name):g}." for name in assumed]
    # These two are too small for their size to show a wrong unit, so they are read back.
    rates = ("spread",) if terms.product == "flexi cap" else ("spread", "target")
    texts += [f"'{name}' is {100 * used[name]:.4g}%." for name in rates if used.get(name)]
    return trade, [*notes, *(info(THIS_TRADE, text) for text in texts), *date_notes(timeline, typed, trade)]


def _paying_once(timeline: Timeline, trade: ResolvedTrade) -> ResolvedTrade:
    """In some markets a short swap has a single period, unless it gives its own."""
    if trade.product != "swap" or trade.period or trade.fixed_period:
        return trade
    once = timeline.conventions.pays_once_up_to
    is_short = once and trade.end.point(timeline) <= (trade.start + once).point(timeline)
    return replace(trade, fixed_period=once) if is_short else trade


def _with_schedule(terms: Terms, timeline: Timeline, trade: ResolvedTrade, notes: list[Note]) -> ResolvedTrade:
    """The trade with its first call and its steps, whose dates are settled against its periods."""
    is_dated = isinstance(terms.expiry if terms.start is None else terms.start, dt.date)
    if terms.first_call is not None:
        notes += tenor_doubts(timeline, trade, "'first call'", [terms.first_call], is_dated)
        trade = replace(trade, first_call=float(period_start_at(timeline, trade, "first call", [terms.first_call])[0]))
    if not terms.schedule:
        return trade
    blank = ["notional"] * (terms.notional is None)
    has_strike = "strike" in PRODUCTS[terms.product].needs or any(row.strike is not None for row in terms.schedule)
    blank += ["strike"] * (terms.strike is None and has_strike and PRODUCTS[terms.product].uses("strike"))
    trade, on_steps = with_steps(timeline, trade, terms.schedule, blank, terms.position == "short")
    notes += [*tenor_doubts(timeline, trade, "schedule", [row.date for row in terms.schedule], is_dated), *on_steps]
    calls = trade.schedule.calls
    if calls and trade.first_call is not None and abs(calls[0] - trade.first_call) > SAME_POINT:
        raise LmmError("it is not the first call date in the trade's schedule. Give only one of the two.", "first call")
    return trade


def _check_for_market(used: Mapping[str, Any], conventions: Conventions) -> None:
    """Refuse a term that these conventions give no meaning."""
    for term in ("lookback", "lockout"):
        if used.get(term) and not conventions.arrears:
            raise LmmError(f"only an overnight rate has a {term}. Clear it, or check 'conventions'.", term)
    if not conventions.textbook:
        return
    usual = {"day count": conventions.day_count, "fixed day count": conventions.fixed_day_count, "roll": None}
    for term, value in (usual | {"lookback": 0, "lockout": 0}).items():
        if used.get(term, value) != value:
            raise LmmError("the simple conventions have no real dates. Clear it, or set 'conventions'.", term)


def _premium(terms: Terms, timeline: Timeline, notes: list[Note]) -> dict[str, Any]:
    """The premium's amount and the point of its date, as fields of the trade."""
    if not terms.premium:
        return {}
    check_number("premium", terms.premium)
    date = Tenor() if terms.premium_date is None else terms.premium_date
    point = anchored("premium date", date, timeline).point(timeline)
    is_paid = timeline.curve_time(point) <= 0
    state = "was paid, so it is left out" if is_paid else f"is due on {shown(timeline, point)}, and is counted"
    if terms.premium_date is None:
        state = "was paid at spot, and left out" if is_paid else "is due at spot, and counted"
        notes.append(warning(THIS_TRADE, f"it is assumed that its premium {state}. Give a 'premium date'."))
    else:
        notes.append(info(THIS_TRADE, f"Its premium {state}."))
    if terms.premium < 0 and terms.product not in SWAPS and not is_paid:
        text = "its premium is negative, so the long side receives it. If the long side pays it, make it positive."
        notes.append(warning(THIS_TRADE, text))
    return {"premium": terms.premium, "premium_date": point}


def _basis_warnings(timeline: Timeline, trade: ResolvedTrade) -> list[Note]:
    """A term rate of another period than the curve's is read off that curve, though it trades at a basis to it."""
    own, period = timeline.conventions.period, trade.period
    if trade.product == "fra":
        days = (trade.end.point(timeline) - trade.start.point(timeline)) * timeline.days_per_point
        period = Tenor(max(1, round(days * 12 / 365)))
    pays_index = PRODUCTS[trade.product].uses("lookback") or trade.product == "fra"
    if period in (None, own) or timeline.conventions.arrears or not pays_index:
        return []
    text = f"its {period} rate comes from the {own} market, with no basis. For the basis, price it on a {period} curve."
    return [warning(THIS_TRADE, text)]


def _signed_notional(terms: Terms) -> tuple[float, list[Note]]:
    """The notional, which is negative for a short position, and any doubt about what short means."""
    notional = ResolvedTrade.notional if terms.notional is None else terms.notional
    if terms.position is None:
        return notional, []
    check_choice("position", terms.position, POSITIONS)
    check_number("notional", notional)
    if terms.position == "long":
        if notional < 0:
            raise LmmError("it is long, but a negative notional is short. Correct one of the two.", "position")
        return notional, []
    doubts = []
    if notional < 0:
        doubts.append("it is short and its notional is negative, which count as one short. Give only one of the two.")
    # Some desks call every receiver sold, and others call every payer short.
    if terms.product in SWAPS and terms.side in SIDES:
        other = SIDES[1 - SIDES.index(terms.side)]
        cause = f"a short {terms.side} is priced as a {other}."
        doubts.append(f"{cause} If short only repeats its side, clear it; if not, make it a long {other}.")
    return -abs(notional), [warning(THIS_TRADE, text) for text in doubts]


def _check_market(terms: Terms, conventions: Conventions) -> list[Note]:
    """Refuse a currency or an index that is not the market's. Warn if the conventions cannot tell."""
    named = []
    for term, name, check in (("currency", terms.currency, check_currency), ("index", terms.index, check_index)):
        if name is not None:
            with located(term):
                check(name, conventions)
            named.append(name[:30])
    if not named or conventions.name in MARKET_RATES:
        return []
    cause = f"{' and '.join(named)} cannot be checked, as the {conventions.name} conventions name no currency or index."
    return [warning(THIS_TRADE, f"{cause} Set 'conventions' to the market's.")]


def _ignored(terms: Terms) -> list[Note]:
    """What to say of a side or a strike that the product has no use for."""
    product, notes = PRODUCTS[terms.product], []
    if terms.side is not None and not product.uses("side"):
        if terms.side not in SIDES:
            raise LmmError(f"a {terms.product} has no side {terms.side!r}. Clear it, and give a 'position'.")
        # A cap is a strip of payers, and a floor of receivers. Any other side may be meant to say who sold it.
        is_own = terms.product != "straddle" and terms.side == SIDES[not terms.product.endswith("cap")]
        is_settled = is_own or terms.position is not None or (terms.notional or 0) < 0
        text = "'side' is not used: to sell it, give a 'position' of short, or a negative notional."
        notes.append(info(THIS_TRADE, text, warn=not is_settled))
    if terms.strike is not None and not product.uses("strike"):
        text = f"'strike' is not used, as a {terms.product} {_IN_PLACE_OF_STRIKE[terms.product]}. Clear it."
        notes += [warning(THIS_TRADE, text)] if terms.strike else []
    return notes


def _check_sizes(trade: ResolvedTrade) -> None:
    with located("strike"):
        check_strike(trade.strike or 0.0)
    if abs(trade.spread) > LARGEST_STRIKE:
        raise LmmError(
            f"a spread of {trade.spread:.0%} is not likely. Give it as a decimal: 25 bp is 0.0025.", "spread"
        )
    if trade.settlement == PAR_YIELD and trade.product == "bermudan":
        raise LmmError("only a European can be settled at par yield. Use physical or cash.", "settlement")
    if trade.product == "flexi cap":
        check_caplet_count(trade.target)
    elif trade.target > LARGEST_TARGET:
        cause = f"a target of {trade.target:.0%} is not likely."
        raise LmmError(f"{cause} Give it as a decimal, such as 0.15 for 15%.", "target")
