"""From a trade's terms as a user gives them to the trade that the engine prices. Cells and Python both come here."""

import datetime as dt
from collections.abc import Collection
from dataclasses import dataclass, fields
from typing import Any, Final, Literal

from lmm_xl.conventions.markets import MARKET_RATES, Conventions
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import LmmError, Note, info, located, warning
from lmm_xl.numerics.checks import check_choice, check_number

from .catalogue import PRODUCTS, SPECIAL_TERMS, SWAPS
from .indices import check_currency, check_index
from .trades import SAME_POINT, SIDES, THIS_TRADE, AnchoredDate, ResolvedTrade

ATM: Final = "ATM"
POSITIONS = ("long", "short")
LARGEST_STRIKE, LARGEST_TARGET = 1.0, 10.0


@dataclass(frozen=True)
class Terms:
    """A trade as it is typed, with None for each term that is not given.

    `start` and `end` are dates, or tenors from spot, and `tenor` is the length from `start`. `strike`, `spread` and
    `target` are decimals. `PRODUCTS` says which terms each product needs and takes. Any may have a `position`, of
    which short reverses the sign, and a `currency` and an `index`, which must be the market's.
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

    def given(self) -> dict[str, Any]:
        """The terms that have a value, by their names in the catalogue, such as `cms tenor`."""
        values = {field.name.replace("_", " "): getattr(self, field.name) for field in fields(self)[1:]}
        return {name: value for name, value in values.items() if value is not None}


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
    for term in PRODUCTS[product].needs:
        if term not in given:
            raise LmmError(f"a {product} needs a '{term}'. Give one under that name.")
    for term in SPECIAL_TERMS:
        if term in given and term not in zeros and not PRODUCTS[product].uses(term):
            raise LmmError(f"a {product} has no '{term}'. Leave it out.")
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
    start, end = _dates(terms, timeline)
    used = {name: given[name] for name in ("side", "strike", *SPECIAL_TERMS) if name in given and product.uses(name)}
    if used.get("strike") == ATM:
        del used["strike"]
    values = {name.replace(" ", "_"): value for name, value in used.items()}
    trade = ResolvedTrade(terms.product, start, end, notional=notional, **values)
    _check_sizes(trade)
    assumed = [name for name in (*product.takes, "notional") if name not in given]
    texts = [f"'{name}' is {getattr(ResolvedTrade, name):g}." for name in assumed]
    # These two are too small for their size to show a wrong unit, so they are read back.
    texts += [f"'{name}' is {100 * used[name]:.4g}%." for name in ("spread", "target") if used.get(name)]
    return trade, [*notes, *(info(THIS_TRADE, text) for text in texts)]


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
        is_own = terms.side == ("payer" if terms.product.endswith("cap") else "receiver")
        is_settled = is_own or terms.position is not None or (terms.notional or 0) < 0
        text = "'side' is not used: to sell it, give a 'position' of short, or a negative notional."
        notes.append(info(THIS_TRADE, text, warn=not is_settled))
    if terms.strike is not None and not product.uses("strike"):
        notes.append(info(THIS_TRADE, "'strike' is not used."))
    return notes


def _dates(terms: Terms, timeline: Timeline) -> tuple[AnchoredDate, AnchoredDate]:
    """The start, which is spot by default; and the end, from `end` or `tenor`, which must agree if both are given."""
    spot = AnchoredDate(timeline.spot)
    start = spot if terms.start is None else _anchored("start", terms.start, timeline)
    end = None if terms.end is None else _anchored("end", terms.end, timeline)
    if terms.tenor is None:
        assert end is not None
        return start, end
    if not isinstance(terms.tenor, Tenor):
        raise LmmError(f"{terms.tenor!r} is not a tenor. Give one.", "tenor")
    # A start that was moved off a holiday may keep its old day of the month.
    points = [(each + terms.tenor).point(timeline) for each in (start, start.counted_from(spot, timeline) or start)]
    if end and min(abs(point - end.point(timeline)) for point in points) > SAME_POINT:
        raise LmmError("'end' is not 'tenor' after 'start'. Give only one of the two.")
    return start, end or start + terms.tenor


def _anchored(name: str, date: dt.date | Tenor, timeline: Timeline) -> AnchoredDate:
    if isinstance(date, Tenor):
        return AnchoredDate(timeline.spot, date)
    if not isinstance(date, dt.date):
        raise LmmError(f"{date!r} is neither a tenor nor a date. Give one of those.", name)
    with located(name):
        return AnchoredDate(timeline.point(date.date() if isinstance(date, dt.datetime) else date))


def _check_sizes(trade: ResolvedTrade) -> None:
    with located("strike"):
        check_strike(trade.strike or 0.0)
    if trade.target > LARGEST_TARGET:
        cause = f"a target of {trade.target:.0%} is not likely."
        raise LmmError(f"{cause} Give it as a decimal, such as 0.15 for 15%.", "target")
