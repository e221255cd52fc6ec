"""The further columns of a blotter: who holds a trade, how it is booked, and terms that we only check."""

import re
from difflib import get_close_matches
from functools import lru_cache

from lmm_xl.products.trades import SIDES

from ...cells.ranges import Cell
from ...cells.words import split_qualifiers, squash
from .figures import figure
from .harmless import CURRENCY_HEADERS, INDEX_HEADERS, header_key
from .instruments import SIDE_SYNONYMS

_FREQUENCY = "frequency, freq, payment frequency, pay frequency, pay freq, coupon frequency"
_DAY_COUNT = "day count convention, day count fraction, day count basis, day basis, basis, dcc, dcf, dc"
# Our own `period` and `day count` are of the floating leg. A desk's other words for them may be of either.
UNNAMED_LEG = {"period": "frequency", "day count": "basis"}


def _of_leg(leg: str, headers: str) -> str:
    """Each header with the leg's name before it and after it."""
    names = [name + suffix for name in leg.split(",") for suffix in ("", "leg")]
    return ",".join(f"{name}{header},{header}{name}" for name in names for header in headers.split(","))


# Our word for each term, and the other headers for it.
_HEADERS = {
    "position": "buy/sell, sell/buy, buy or sell, b/s, bs, long/short, short/long, long or short, l/s, ls, "
    "bought/sold, pos, long/short flag, buy/sell flag, buy/sell indicator, way",
    "side": "p/r, pay or receive, rec/pay, receive/pay, receiver/payer, pay/rcv, pay/rec fixed, pay/receive fixed, "
    "fixed leg direction",
    "currency": ",".join(CURRENCY_HEADERS),
    "index": ",".join(INDEX_HEADERS),
    "kind": "type, cap/floor, cap or floor, c/f, exercise style, exercise type, exercise, style, option style, "
    "option type, call/put, put/call, swaption type, swap type, subtype, product subtype, payoff",
    "expiry": "expiry date, option expiry, option expiry date, expiration, expiration date, exercise date, exp, "
    "option tenor, option term, option maturity",
    "period": _of_leg("float,floating,flt", f"period, {_FREQUENCY}"),
    "fixed period": _of_leg("fixed,fix", f"period, {_FREQUENCY}"),
    UNNAMED_LEG["period"]: f"{_FREQUENCY}, roll frequency, pay period, payment period",
    "reset period": "reset frequency, reset freq, fixing frequency, fixing freq",
    "day count": _of_leg("float,floating,flt", f"day count, {_DAY_COUNT}"),
    "fixed day count": _of_leg("fixed,fix", f"day count, {_DAY_COUNT}"),
    UNNAMED_LEG["day count"]: _DAY_COUNT,
    "spread": _of_leg("float,floating,flt,funding,index", "margin,spread") + ", margin, floating rate spread",
    "roll": "roll day, roll date, roll convention, roll rule",
    "stub": "stub type, stub period, stub convention, stub position",
    "settlement": "settlement type, settlement method, settlement style, settle, settle type, delivery, delivery type, "
    "cash/physical, physical/cash, cash settlement method",
    "premium": "premium amount, option premium, upfront premium",
    "fee": "fees, fee amount, upfront, upfront fee, upfront amount, upfront payment",
    "premium date": "premium payment date, premium pay date, premium settlement date, fee date, upfront date",
    "call right": "callable, cancellable, cancelable, puttable, extendible, call schedule, call dates, exercise dates, "
    "callable by, cancellable by, call holder",
    "first call": "first call date, call date, first exercise, first exercise date, non call, non call period, nc",
    "call period": "call frequency, call freq, exercise frequency, exercise freq",
    "notice": "notice days, notice period, notification days, call notice, exercise notice",
    "lookback": "lookback days, lookback period",
    "lockout": "lockout days, lockout period, rate cutoff, rate cutoff days",
    "exercised on": "date exercised, exercised date, called on",
    "settlement amount": "cash settlement amount",
    # The terms from here on cannot be varied, and are only checked.
    "index tenor": "index period, designated maturity",
    "fixing lag": "fixing days, reset lag",
    "coupon": "coupon rate, coupon formula, cpn",
    "payment lag": "pay lag, payment delay, pay delay, payment offset",
    "compounding": "compounding method, compounding type, averaging, averaging method",
    "fixing": "fixing type, reset type, reset, advance/arrears",
    "in arrears": "arrears",
    "date rule": "business day convention, bus day convention, bdc, date adjustment",
    "calendar": "calendars, holidays, holiday calendar, payment calendar, business centre, business center",
    "multiplier": "leverage, quantity, qty, participation",
    "observation shift": "obs shift, observation shift days, observation period shift, backward shift",
    "amortisation": "amortization, amortising, amortizing, amort, amortisation type, amortization type, "
    "amortisation schedule, amortization schedule, notional schedule, notional step, accreting",
    "step up": "step down, strike schedule, rate schedule, coupon schedule, spread schedule",
    "notional exchange": "principal exchange",
    "barrier": "knock out, knock in, cap, floor, cap rate, floor rate, cap strike, floor strike, embedded floor",
    "status": "trade status, state",
}
# Columns of trades alone that change no price, besides those of `figures`.
_RECORDS = "trade date, deal date, booking date"


def _key(text: str) -> str:
    return header_key(text).replace("/", "").replace("&", "")


_TERMS = {_key(text): term for term, others in _HEADERS.items() for text in (term, *others.split(","))}
_LOOSE_UNIT = re.compile(r"(?:[ _]in)?(?:[ _]|(?=%))(%|bps?|pct|percent|basis points|months)$", re.IGNORECASE)
_RECORD_KEYS = frozenset(map(_key, _RECORDS.split(",")))
_LONG_HEADERS = {key: term for key, term in _TERMS.items() if len(key) > 4}  # a short word is near too many others

# The terms whose cells are numbers or dates, and so follow the notation of the rest.
VALUE_TERMS: tuple[str, ...] = ("expiry", "spread", "premium", "fee", "premium date", "first call", "coupon")
VALUE_TERMS += ("exercised on", "settlement amount")
TOTALS = ("total", "totals", "subtotal", "sum", "grandtotal")  # in place of a trade's name
POSITION_SYNONYMS = {
    **dict.fromkeys(("long", "l", "buy", "b", "bought", "buyer", "purchase", "purchased", "webuy", "holder"), "long"),
    **dict.fromkeys(("short", "s", "sell", "sold", "seller", "sale", "wesell", "written", "writer"), "short"),
}


def direction(word: str) -> str:
    """Our word for a squashed side or position, or the empty string."""
    side = word if word in SIDES else SIDE_SYNONYMS.get(word) or {"p": "payer", "r": "receiver"}.get(word)
    return side or POSITION_SYNONYMS.get(word, "")


def with_bracketed_unit(header: str) -> str:
    """`Margin in bp` as `Margin (bp)`. Other text is kept."""
    return _LOOSE_UNIT.sub(r" (\1)", header) if len(header) < 100 else header


def trade_term(header: Cell) -> str:
    """Our word for the term under a header, or the empty string. Brackets may name the leg: `Day count (fixed)`."""
    if not isinstance(header, str):
        return ""
    header = with_bracketed_unit(header)
    whole = _key(header) + squash("".join(split_qualifiers(header)[1]))
    return _TERMS.get(whole) or _TERMS.get(_key(header), "")


@lru_cache(256)
def nearest_term(header: str) -> str:
    """The term that a header seems to misspell, or the empty string."""
    nearest = get_close_matches(_key(header)[:60], _LONG_HEADERS, n=1, cutoff=0.87)
    return _LONG_HEADERS[nearest[0]] if nearest else ""


def is_record(header: Cell) -> bool:
    """Whether a column of trades only records something about each, such as its trade date or its mark."""
    return isinstance(header, str) and (_key(header) in _RECORD_KEYS or figure(header) is not None)
