"""What people call their columns. A header's synonym goes here, in the table of its block.

In each table, a key is our word for a column, and its text lists the other words for it. Case, spaces, full stops and
a unit or a side after the word do not count, so `Par Rate (%)` needs only `par rate`.
"""

import re
from dataclasses import dataclass

from ...cells.qualifiers import CURRENCIES, OVERNIGHT_RATES, TERM_RATES, UNITS, VOL_WORDS
from ...cells.values import is_number, parse_tenor, plain_tenor
from ...cells.words import split_qualifiers, squash, tokens, with_qualifiers
from .blocks import BOOK, TRADE_COLUMNS, is_matrix
from .harmless import CURRENCY_HEADERS, HARMLESS_HEADERS
from .instruments import instrument, is_fra
from .rates import SERIES_HEADERS, rate_name, swap_name

ASIDE = "aside"  # a row number or a comment
SWAP_RATE = "swap rate"  # among fixings
WHEN, QUOTE = "when", "quote"  # the rest of the table says which column these are
# The columns that say what a row is, as opposed to what it is worth.
LABELS = ("instrument", "time", "date", "start", WHEN, "tenor", "maturity", "expiry", "reset", "trade")


@dataclass(frozen=True)
class Column:
    """What a header means: our `word` for the column, and what it says of units and the like.

    `side` is bid, ask, mid or empty. `exact` marks a header that is our own word, which outranks its synonyms.
    """

    word: str
    qualifiers: tuple[str, ...] = ()
    side: str = ""
    exact: bool = False


def _synonyms(**synonyms: str) -> dict[str, str]:
    """From each squashed spelling to our word."""
    named = {word.replace("_", " "): others for word, others in synonyms.items()}
    return {squash(text): word for word, others in named.items() for text in (word, *others.split(",")) if text}


_ASIDES = HARMLESS_HEADERS | CURRENCY_HEADERS | {"index"}
_CURVE = _synonyms(
    instrument="instruments, type, instrument type, instr, inst, product, kind",
    when="term, terms, maturity, maturities, mat, pillar, pillars, contract, expiry",
    tenor="tenors",
    time="t, years, year, yrs, year fraction, year frac, time to maturity",
    date="dates, maturity date, payment date, pay date, pillar date",
    start="start date, period start, accrual start, effective, effective date",
    end="end date, period end, accrual end, termination date",
    rate="rates, par rate, par rates, swap rates, market rate, quoted rate, swap rate",
    quote="value, level, price, last, close, market quote, rate/price, price/rate, last price, px last, "
    "settle, settlement price",
    discount_factor="df, dfs, discount, discounts, discount factors, disc factor, discount function, zero coupon price",
    zero_rate="zero, zeros, zero rates, spot, spot rate, spot rates, zero coupon rate, zc rate, zc, zero yield",
    forward="fwd, fwds, forwards, forward rate, forward rates, fwd rate, fwd rates",
    convexity="convexity adjustment, convexity adj, conv adj, cvx adj",
)
_VOL = "vols, volatility, volatilities, implied vol, implied volatility, atm vol, atm vols, atm volatility, "
_VOL += "market vol, sigma, quote, value"
_CAP_VOL, _CAPLET_VOL = (f"{kind} vol, {kind} vols, {kind} volatility" for kind in ("cap", "caplet"))
_STRIKE = "strike rate, atm strike, atm rate, k"
_SHIFT = "shifts, displacement, lognormal shift, black shift"
_CAPS = _synonyms(
    maturity="term, tenor, expiry, mat, years, cap maturity, cap tenor, cap term",
    vol=f"{_VOL}, {_CAP_VOL}, flat vol, flat volatility",
    atm="",
    when="maturity date, end date, date",
    strike="",
    atm_strike="stk, atm stk, atm rate, atm strikes",
    shift=_SHIFT,
)
_CAPLETS = _synonyms(
    expiry="exp, expiration, option expiry, caplet expiry, start, reset, fixing, time, t, years",
    when="term, tenor, maturity",
    vol=_VOL,
    atm="",
    strike=_STRIKE,
    shift=_SHIFT,
    cap_vol=f"{_CAP_VOL}, flat vol",
    caplet_vol=f"{_CAPLET_VOL}, stripped vol, forward vol",
)
_SWAPTIONS = _synonyms(
    expiry="exp, expiries, expiration, option, option expiry, option tenor, option term, option maturity",
    tenor="tenors, swap, swap tenor, swap tenors, swap term, swap length, swap maturity, underlying, length, tail, "
    "underlying tenor",
    when="term, maturity",
    vol=f"{_VOL}, atm, swaption vol, swaption volatility",
    strike="offset",
    shift=_SHIFT,
)
_SMILES = _SWAPTIONS | _synonyms(
    strike="strikes, strike rate, absolute strike, k",
    offset="offsets, strike offset, strike spread, relative strike, atm offset, offset from atm",
    atm="atmf, atm vol, atm vols, atm volatility",
    aside="forward, fwd, forward rate, swap rate, atm strike, atm rate",
)
_TRADES = _synonyms(**{column.replace(" ", "_"): "" for column in TRADE_COLUMNS}) | _synonyms(
    trade="id, trade id, trade name, name, deal, deal id, ref, reference, trade ref, trade reference, deal ref, "
    "trade no, trade number, trade #, deal no, deal number, deal #, ticket, ticket no",
    product="type, product type, trade type, instrument, instrument type, deal type",
    side="direction, pay/rec, pay/receive, payer/receiver",
    start="start date, effective, effective date, eff date, start dt",
    end="end date, maturity date, termination date, termination, mat date, end dt",
    when="maturity",
    tenor="swap tenor, underlying tenor, tail, fra tenor",
    strike="strike rate, fixed rate",
    notional="nominal, principal, notional amount, notl, ntl",
)
# A blotter's headers that have these meanings only if no other column has.
VAGUE_TRADE_HEADERS = _synonyms(strike="rate, fixed, coupon, cpn", notional="amount, size", start="value date")
_FLOWS = {text: word for text, word in _TRADES.items() if word in ("trade", "notional")} | _synonyms(
    leg="leg type, leg name, leg id, flow type, type",
    fixing_date="reset date",
    start="start date, accrual start, accrual start date, period start, from",
    end="end date, accrual end, accrual end date, period end, to",
    payment_date="pay date, pmt date, date, payment dates, cash flow date, flow date, value date, settlement date",
    accrual="year fraction, year frac, day count fraction, dcf, days, accrual days",
    rate="coupon rate, forward, forward rate, fixing, reset rate, all in rate",
    amount="cash flow, cash flow amount, flow, flow amount, payment, payment amount, coupon amount, interest, cf",
)
_SCHEDULES = {text: word for text, word in _TRADES.items() if word in ("trade", "notional", "strike")} | _synonyms(
    date="dates, from, from date, start, start date, effective, effective date, period start, period start date, "
    "accrual start, accrual start date, step date",
    notional="notionals, outstanding, outstanding notional, notional outstanding, remaining notional, balance",
    strike="strikes, coupon, coupon rate",
    spread="spreads, margin, float spread, floating spread",
    call="calls, callable, exercise, exercisable",
)
del _SCHEDULES["principal"]  # here it may be the amount that is repaid
HEADER_SYNONYMS = {
    "curve": _CURVE,
    "discount curve": _CURVE,
    "caps": _CAPS,
    "caplets": _CAPLETS,
    "swaptions": _SWAPTIONS,
    "smiles": _SMILES,
    "weights": {text: word for text, word in _SWAPTIONS.items() if word not in ("vol", "shift")},
    "spread options": _synonyms(
        maturity="cap maturity",
        expiry="option expiry",
        cms_tenor="first tenor, long tenor",
        second_tenor="short tenor",
        strike="",
        price="premium",
        vol="volatility, implied vol",
    ),
    "correlation": _synonyms(reset="resets, expiry, fixing, tenor, term, maturity, time, forward"),
    "history": _synonyms(date="dates, day, as of, as of date, trade date, curve date, observation date, time period"),
    "fixings": _synonyms(
        date="dates, day, fixing date, reset date, effective date, as of, as of date, observation date, "
        "time period, reference date",
        rate="fixing, fixing rate, value, level, last, close, obs value, px last",
    ),
    "holidays": _synonyms(date="dates, holiday date"),
    "trades": _TRADES,
    "schedules": _SCHEDULES,
    "cash flows": _FLOWS,
    "prices": {text: word for text, word in _TRADES.items() if word == "trade"}
    | _synonyms(
        price="pv, npv, value, premium, mtm, present value, market value, fair value",
        standard_error="se, std error, std err, mc error",
    ),
}
TICKER_HEADERS = ("ticker", "ric", "symbol", "code", "security", "name", "id", "bloombergticker", "bbgticker", "bbg")
SIDES = {"bid": "bid", "ask": "ask", "offer": "ask", "mid": "mid"}
VOCABULARY = frozenset().union(*HEADER_SYNONYMS.values(), _ASIDES, SIDES)
LONGEST = 200  # characters; more is prose

_RATE_NAME = re.compile(rf"(\d+m)?({'|'.join(sorted(OVERNIGHT_RATES | TERM_RATES))})(\d+m)?(?:rate|fixing)?")
_TIMES = ("years", "yrs", "months", "days", "weeks")
_SUFFIXES = frozenset({*UNITS, *VOL_WORDS, *_TIMES, "in", "simple", "annual", "continuous", "semiannual", "quarterly"})
_QUOTE_COLUMNS = {
    "curve": QUOTE,
    "prices": "price",
    "cash flows": "amount",
    "fixings": "rate",
}  # in the other blocks, a quote is a vol
FROM_MONEY = re.compile(r"\s*atmf?\s*([-+\N{MINUS SIGN}])\s*(.+)", re.IGNORECASE)  # as `ATM+50bp`
_ACROSS, _DOWN = r"[→⇒⇨➔➜➡►▶]|[-=]*>|\bacross\b", r"[↓⇓⇩⬇▼]|\bdown\b"
_ARROW = re.compile(f"({_ACROSS}|{_DOWN})", re.IGNORECASE)
_CORNER_MARK = re.compile(r"[\\/|]| x | vs\.? ")
_SIDE_AT_END = re.compile(r"(.+?)[\s_(]+(bid|ask|offer|mid)\)?", re.IGNORECASE)


class Header:
    """Some text, taken apart once so that it can be looked up for any family of blocks."""

    def __init__(self, text: str) -> None:
        bare, self.qualifiers = split_qualifiers(text)
        words = tokens(str(bare))
        self.text, self.squashed = text, squash(bare)
        self.side_in_brackets = next((SIDES[word] for word in self.qualifiers if word in SIDES), "")
        self.side = next((SIDES[word] for word in words if word in SIDES), self.side_in_brackets)
        self.stem = "".join(word for word in words if word not in _SUFFIXES and word not in SIDES)
        suffixes = (UNITS.get(word, word) for word in words if word in _SUFFIXES and word != "in")
        self.all_qualifiers = (*suffixes, *self.qualifiers)

    def meaning(self, family: str) -> Column | None:
        """The column that it heads in this family of blocks, by the first rule that gives one."""
        for rule in _RULES:
            if column := rule(self, family):
                return column
        return None


def _listed(header: Header, family: str) -> Column | None:
    """A word of the block's own table: `Par rate (%)`."""
    word = HEADER_SYNONYMS.get(family, {}).get(header.squashed.replace(".", "").rstrip(":"))
    if not word:
        return None
    exact = squash(word) == header.squashed and word not in (WHEN, QUOTE, ASIDE)
    return Column(word, header.qualifiers, header.side_in_brackets, exact)


def _side_alone(header: Header, family: str) -> Column | None:
    """`Bid` or `Ask %` is that side of the block's quote."""
    if not header.side or header.stem or family in BOOK:
        return None
    return Column(_QUOTE_COLUMNS.get(family, "vol"), header.all_qualifiers, header.side)


def _swap_rate(header: Header, family: str) -> Column | None:
    """Fixings may have past swap rates, under `CMS 10Y` or `10Y`."""
    name = swap_name(header.text) if family == "fixings" and header.squashed not in SERIES_HEADERS else None
    if not name:
        return None
    units = (word for word in header.all_qualifiers if word in UNITS)
    tenor = [f"{name.tenor.months}m"] if name.tenor else []
    return Column(SWAP_RATE, (*tenor, *name.market, *units))


def _named_rate(header: Header, family: str) -> Column | None:
    """Fixings may be headed by the name of their rate, as `3M JIBAR`, by its series code, or by its tenor."""
    name = rate_name(header.text) if family == "fixings" else None
    if not name or name.statistic or "date" in tokens(header.text):
        return None
    # A download's long header has series codes and footnote marks in brackets.
    is_short = _RATE_NAME.fullmatch(header.stem)
    qualifiers = (word for word in header.all_qualifiers if is_short or word in UNITS)
    tenor = squash(f"{name.tenor.months}m" if name.tenor and name.tenor.months else str(name.tenor or ""))
    currencies = (word for word in tokens(header.text) if word in CURRENCIES and name.rate == "libor")
    return Column("rate", (*filter(None, (tenor, name.rate)), *currencies, *qualifiers), header.side)


def _listed_with_suffixes(header: Header, family: str) -> Column | None:
    """A word of the table, with a unit or a side that has no brackets: `Bid vol in bp`."""
    word = HEADER_SYNONYMS.get(family, {}).get(header.stem)
    if not word or any(character.isdigit() for character in header.stem):
        return None
    return Column(word, header.all_qualifiers, header.side)


def _both_axes(header: Header, family: str) -> Column | None:
    """The corner of a matrix may name both axes, the rows first: `Expiry / Tenor`."""
    parts = _CORNER_MARK.split(header.text, maxsplit=1)
    rows = Header(parts[0].strip()).meaning(family) if is_matrix(family) and len(parts) == 2 else None
    return Column(rows.word, rows.qualifiers) if rows and rows.word in LABELS else None


def _aside(header: Header, family: str) -> Column | None:
    """A word that any block may have, and that none uses: `Ticker`."""
    return Column(ASIDE) if header.squashed.replace(".", "") in _ASIDES else None


_RULES = (_listed, _side_alone, _swap_rate, _named_rate, _listed_with_suffixes, _both_axes, _aside)


def names_both_axes(corner: object) -> bool:
    """Whether the corner of a swaption matrix names the rows and then the columns, as `Expiry / Tenor` does."""
    parts = _CORNER_MARK.split(corner, maxsplit=1) if isinstance(corner, str) else []
    return len(parts) == 2 and any(Header(part.strip()).meaning("swaptions") for part in parts)


def rows_by_arrows(corner: object) -> str:
    """`expiry` or `tenor`, if arrows in a swaption matrix's corner say which runs down the side, as `Tenor →` does."""
    parts = _ARROW.split(corner) if isinstance(corner, str) and len(corner) <= LONGEST else [""]
    names = [" ".join(tokens(str(split_qualifiers(part)[0]))) for part in parts[::2]]
    names = names if names[0] else names[1:]  # each arrow follows its word, or each comes before it
    if len(parts) == 3 and names[1:] and names[1]:
        return ""  # in `Expiry → Tenor`, the arrow only parts the two
    rows = set()
    for name, arrow in zip(names, parts[1::2], strict=False):
        meanings = (Header(part).meaning("swaptions") for part in (name, name.rpartition(" ")[2]))
        if (column := next(filter(None, meanings), None)) and column.word in ("expiry", "tenor"):
            is_down = re.fullmatch(_DOWN, arrow, re.IGNORECASE) is not None
            rows.add("expiry" if (column.word == "expiry") == is_down else "tenor")
    return rows.pop() if len(rows) == 1 else ""


def split_side(text: str) -> tuple[str, str]:
    """`5Y bid` as `5Y` and its side. Other text has no side."""
    match = _SIDE_AT_END.fullmatch(text) if len(text) <= LONGEST else None
    return (match[1], SIDES[match[2].lower()]) if match else (text, "")


def axis(text: str) -> str:
    """The kind of label that this would be along the top of a matrix: `tenor`, `number`, or none."""
    bare = str(split_qualifiers(split_side(text)[0])[0])
    if is_number(text) or is_number(bare) or ((offset := FROM_MONEY.fullmatch(bare)) and is_number(offset[2])):
        return "number"
    return "tenor" if parse_tenor(plain_tenor(bare)) else ""


def history_tenor(text: str) -> str:
    """A history's header with its tenor first: `ON` as `1D`, and `Swap 5Y` as `5Y (swap)`. Other text is kept."""
    bare, qualifiers = split_qualifiers(text)
    if squash(bare) in ("on", "o/n", "overnight"):
        return with_qualifiers("1D", qualifiers)
    words = re.split(r"[\s_]+", str(bare))
    for name, tenor in (words, words[::-1]) if len(words) == 2 else ():
        kind = instrument(squash(name))
        if kind == "FRA" and is_fra(squash(tenor)):
            return with_qualifiers(tenor, qualifiers)
        if kind in ("deposit", "swap") and axis(tenor) == "tenor":
            # Euribor 5Y is a swap.
            is_sure = squash(name).startswith(("dep", "swap", "irs"))
            return with_qualifiers(tenor, (kind if is_sure else "par", *qualifiers))
    return text


def names_other_times(text: str) -> bool:
    """Whether a word over the rows of a matrix says that they count months or days, or are the ends of periods."""
    return re.search(r"\b(month|mth|week|day|end|pay)", text.lower()) is not None
