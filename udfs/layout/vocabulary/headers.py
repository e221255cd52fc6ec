"""What people call their columns, and the block that a header row leaves no doubt of."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from ...cells.qualifiers import OVERNIGHT_RATES, TERM_RATES, UNITS, VOL_WORDS
from ...cells.ranges import Cell
from ...cells.values import is_number, parse_tenor, plain_tenor
from ...cells.words import split_qualifiers, squash, tokens
from .blocks import LAYOUTS, TRADE_COLUMNS

ASIDE = "aside"  # a row number or a comment
WHEN, QUOTE = "when", "quote"  # the rest of the table says which column these are
LABELS = ("instrument", "time", "date", "start", WHEN, "tenor", "maturity", "expiry", "reset", "trade")


@dataclass(frozen=True)
class Column:
    """`exact` marks our own word, which outranks its synonyms. `side` is bid, ask, mid or empty."""

    word: str
    qualifiers: tuple[str, ...] = ()
    side: str = ""
    exact: bool = False


def _vocabulary(**synonyms: str) -> dict[str, str]:
    named = {word.replace("_", " "): others for word, others in synonyms.items()}
    return {squash(text): word for word, others in named.items() for text in (word, *others.split(",")) if text}


_ASIDES = _vocabulary(
    aside="#, no, nr, n, num, number, row, line, item, id, index, comment, comments, note, notes, remark, remarks, "
    "source, description, ticker, ric, broker, interpolated, currency, ccy"
)
_CURVE = _vocabulary(
    instrument="type, instrument type, instr, inst, product, kind",
    when="term, maturity, mat, pillar, contract, expiry",
    tenor="",
    time="t, years, year, yrs, year fraction, year frac, time to maturity",
    date="dates, maturity date, end date, payment date, pay date, pillar date",
    start="start date, period start",
    rate="par rate, market rate, quoted rate, swap rate",
    quote="value, level, price, last, close, market quote, rate/price, price/rate",
    discount_factor="df, dfs, discount, discount factors, disc factor, discount function, zero coupon price",
    zero_rate="zero, zeros, zero rates, spot, spot rate, spot rates, zero coupon rate, zc rate, zc, zero yield",
    forward="fwd, forwards, forward rate, forward rates, fwd rate",
    convexity="convexity adjustment, convexity adj, conv adj, cvx adj",
)
_VOL = "vols, volatility, volatilities, implied vol, implied volatility, atm vol, atm vols, atm volatility, "
_VOL += "market vol, sigma, quote, value"
_CAP_VOL, _CAPLET_VOL = (f"{kind} vol, {kind} vols, {kind} volatility" for kind in ("cap", "caplet"))
_STRIKE = "strike rate, atm strike, atm rate, k"
_CAPS = _vocabulary(
    maturity="term, tenor, expiry, mat, years, cap maturity, cap tenor, cap term",
    vol=f"{_VOL}, {_CAP_VOL}, flat vol, flat volatility",
    atm="",
    strike="",
    aside="atm strike, atm rate",
)
_CAPLETS = _vocabulary(
    expiry="exp, expiration, option expiry, caplet expiry, start, reset, fixing, time, t, years",
    when="term, tenor, maturity",
    vol=_VOL,
    atm="",
    strike=_STRIKE,
    cap_vol=f"{_CAP_VOL}, flat vol",
    caplet_vol=f"{_CAPLET_VOL}, stripped vol, forward vol",
)
_SWAPTIONS = _vocabulary(
    expiry="exp, expiries, expiration, option, option expiry, option tenor, option term, option maturity",
    tenor="tenors, swap, swap tenor, swap tenors, swap term, swap length, swap maturity, underlying, length, tail, "
    "underlying tenor",
    when="term, maturity",
    vol=f"{_VOL}, atm, swaption vol, swaption volatility",
    strike="offset",
)
_SMILES = _SWAPTIONS | _vocabulary(
    strike="strikes, strike rate, absolute strike, k",
    offset="offsets, strike offset, strike spread, relative strike, atm offset, offset from atm",
    atm="atmf, atm vol, atm vols, atm volatility",
    aside="forward, fwd, forward rate, swap rate, atm strike, atm rate",
)
_TRADES = _vocabulary(**{column.replace(" ", "_"): "" for column in TRADE_COLUMNS}) | _vocabulary(
    trade="id, trade id, trade name, name, deal, deal id, ref, reference",
    product="type, product type, trade type, instrument",
    side="direction, pay/rec, pay/receive, payer/receiver",
    start="start date, effective, effective date",
    end="end date, maturity date, termination date",
    when="maturity",
    strike="strike rate, fixed rate",
    notional="nominal, principal, notional amount",
)
_WORDS = {
    "curve": _CURVE,
    "discount curve": _CURVE,
    "caps": _CAPS,
    "caplets": _CAPLETS,
    "swaptions": _SWAPTIONS,
    "smiles": _SMILES,
    "weights": {text: word for text, word in _SWAPTIONS.items() if word != "vol"},
    "correlation": _vocabulary(reset="resets, expiry, fixing, tenor, term, maturity, time, forward"),
    "history": _vocabulary(date="dates, day, as of, as of date, trade date, curve date, observation date, time period"),
    "fixings": _vocabulary(
        date="dates, day, fixing date, reset date, effective date, as of, as of date, observation date",
        rate="fixing, fixing rate, value, level, last, close",
    ),
    "trades": _TRADES,
    "prices": {text: word for text, word in _TRADES.items() if word == "trade"}
    | _vocabulary(
        price="pv, npv, value, premium, mtm, present value, market value, fair value",
        standard_error="se, std error, std err, mc error",
    ),
}
_SIDES = {"bid": "bid", "ask": "ask", "offer": "ask", "mid": "mid"}
VOCABULARY = frozenset().union(*_WORDS.values(), _ASIDES, _SIDES)
_RATE_NAME = re.compile(rf"(\d+m)?({'|'.join(sorted(OVERNIGHT_RATES | TERM_RATES))})(\d+m)?(?:rate|fixing)?")
_TIMES = ("years", "yrs", "months", "days", "weeks")
_SUFFIXES = frozenset({*UNITS, *VOL_WORDS, *_TIMES, "in", "simple", "annual", "continuous", "semiannual", "quarterly"})


def family(name: str) -> str:
    """The block whose columns this one shares."""
    return name.removeprefix("expected ").removeprefix("discount ")


def is_matrix(name: str) -> bool:
    return name in LAYOUTS and LAYOUTS[name].matrix


def column(name: str, cell: Cell) -> Column | None:
    """What a word in the header of this block means."""
    return _column(family(name), cell) if isinstance(cell, str) and len(cell) <= 200 else None


@lru_cache(8192)
def _column(kind: str, text: str) -> Column | None:
    known = _WORDS.get(kind, {})
    bare, qualifiers = split_qualifiers(text)
    side = next((_SIDES[word] for word in qualifiers if word in _SIDES), "")
    if word := known.get(squash(bare).replace(".", "").rstrip(":")):
        return Column(word, qualifiers, side, squash(word) == squash(bare) and word not in (WHEN, QUOTE, ASIDE))
    words = tokens(str(bare))
    side = next((_SIDES[word] for word in words if word in _SIDES), side)
    rest = "".join(word for word in words if word not in _SUFFIXES and word not in _SIDES)
    suffixes = tuple(UNITS.get(word, word) for word in words if word in _SUFFIXES and word != "in")
    if side and not rest and kind != "trades":
        quote = {"curve": QUOTE, "prices": "price", "fixings": "rate"}.get(kind, "vol")
        return Column(quote, (*suffixes, *qualifiers), side)
    if kind == "fixings" and (named := _RATE_NAME.fullmatch(rest)):
        return Column("rate", (*filter(None, named.groups()), *suffixes, *qualifiers), side)
    if rest in known and not any(character.isdigit() for character in rest):
        return Column(known[rest], (*suffixes, *qualifiers), side)
    if is_matrix(kind) and len(parts := re.split(r"[\\/|]| x | vs\.? ", text, maxsplit=1)) == 2:
        rows = _column(kind, parts[0].strip())  # a corner names the rows first
        return Column(rows.word, rows.qualifiers) if rows and rows.word in LABELS else None
    return Column(ASIDE) if squash(bare).replace(".", "") in _ASIDES else None


def word(name: str, cell: Cell) -> str:
    found = column(name, cell)
    return found.word if found else ""


def split_side(cell: Cell) -> tuple[Cell, str]:
    """`5Y bid` as `5Y` and its side."""
    match = re.fullmatch(r"(.+?)[\s_(]+(bid|ask|offer|mid)\)?", cell, re.IGNORECASE) if isinstance(cell, str) else None
    return (match[1], _SIDES[match[2].lower()]) if match else (cell, "")


def axis(cell: Cell) -> str:
    """The kind of label that a cell would be along the top of a matrix: tenor, number, or none."""
    if not isinstance(cell, str):
        return "number" if isinstance(cell, float) and abs(cell) <= 2000 else ""
    return _axis(cell)


@lru_cache(4096)
def _axis(text: str) -> str:
    bare = split_qualifiers(split_side(text)[0])[0]
    if is_number(text) or is_number(bare):
        return "number"
    return "tenor" if isinstance(bare, str) and parse_tenor(plain_tenor(bare)) else ""


def is_header_word(cell: Cell) -> bool:
    """Whether a header row could start here."""
    return isinstance(cell, str) and _is_header_word(cell)


@lru_cache(4096)
def _is_header_word(text: str) -> bool:
    return any(word(kind, text) for kind in _WORDS if kind != "fixings")  # that block always has its name


def is_header(name: str, cells: Sequence[Cell]) -> bool:
    """Whether these cells, blanks and all, could be the header row of this block."""
    words = [word(name, cell) for cell in cells]
    known = [each for each in words if each and each != ASIDE]
    if not is_matrix(name):
        return len(known) > 1
    axes = [kind for kind in map(axis, cells[1:]) if kind]
    if family(name) in ("caps", "caplets"):
        axes = [kind for kind in axes if kind == "number"]
    has_vol = any(each not in (*LABELS, "strike") for each in known)
    if any(each in LABELS for each in known):
        return bool(axes) or has_vol
    if axis(cells[0]) and cells[0] != 0:
        return False
    return len(axes) > 1 or "tenor" in axes or (cells[0] is None and bool(axes)) or (any(words[1:2]) and has_vol)


def is_complete(name: str, cells: Sequence[Cell]) -> bool:
    """Whether a header has all that its block needs."""
    return block_with_header(cells) == "curve" if family(name) == "curve" else is_header(name, cells)


def block_with_header(cells: Sequence[Cell]) -> str | None:
    """The block that a table with no name over it must be."""
    curve, trades = ({word(name, cell) for cell in cells} for name in ("curve", "trades"))
    plain = {squash(split_qualifiers(cell)[0]).rstrip(":") for cell in cells}
    if {"trade", "product"} <= plain or ("product" in trades and "strike" in trades and trades & {"side", "notional"}):
        return "trades"
    if {"scenario", "block", "shift"} <= plain:
        return "scenarios"
    if "trade" in plain and "price" in {word("expected prices", cell) for cell in cells}:
        return "expected prices"
    whens = curve & {WHEN, "tenor", "time", "date"}
    if "instrument" in curve and whens and curve & {"rate", QUOTE}:
        return "curve"
    if (whens and curve & {"discount factor", "zero rate"} and "spot" not in plain) or {"start", "forward"} <= curve:
        return "curve"
    swaptions, caplets = ([word(name, cell) for cell in cells] for name in ("swaptions", "caplets"))
    has_vol = any(re.search("vol|^atm$", text) for text in plain)
    if has_vol and {"expiry", "tenor", "vol"} <= set(swaptions):
        by_strike = {"strike", "offset"} & {word("smiles", cell) for cell in cells} or "number" in map(axis, cells)
        return None if "instrument" in curve else "smiles" if by_strike else "swaptions"
    if has_vol and plain & {"capmaturity", "captenor", "capterm"}:
        return "caps"
    if has_vol and "instrument" not in curve and sum(each in LABELS for each in caplets) == 1:
        if "caplet vol" in caplets:
            return "caplets"
        if "cap vol" in caplets or ("maturity" in plain and {"vol", "atm"} & set(caplets)):
            return "caps"
        return "caplets" if "expiry" in swaptions and {"vol", "atm"} & set(caplets) else None
    top = next((index for index, cell in enumerate(cells) if axis(cell)), 0)
    if top and "reset" in plain:
        return "correlation"
    if top and word("history", cells[top - 1]) == "date" and sum(axis(cell) == "tenor" for cell in cells) > 1:
        return "history"
    corner = " ".join(tokens(cells[top - 1])) if top and isinstance(cells[top - 1], str) else ""
    is_swaption = "expiry" in swaptions[:top] or ("tenor" in swaptions[:top] and "exp" in corner)
    return "swaptions" if is_swaption and axis(cells[top]) == "tenor" else None
