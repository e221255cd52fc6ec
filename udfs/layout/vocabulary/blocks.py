"""The blocks that a range can hold, and the headers by which they are known."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from lmm_xl.model import storage
from lmm_xl.products.catalogue import PRODUCTS

from ...cells.ranges import Cell
from ...cells.values import date_readings, is_number, parse_number, parse_tenor, plain_tenor
from ...cells.words import heading, split_qualifiers, squash
from .instruments import FRA_TENOR


@dataclass(frozen=True)
class Layout:
    """`columns` are the header words that it knows. A `matrix` also has tenors or strikes as headers."""

    header: str
    help: str
    columns: tuple[str, ...] = ()
    matrix: bool = False


_CURVE = ("instrument", "tenor", "rate", "date", "time", "discountfactor", "zerorate", "start", "forward")

TRADE_COLUMNS: tuple[str, ...] = ("trade", "product", "side", "start", "end", "strike", "notional")
TRADE_COLUMNS += ("tenor", "spread", "cms tenor", "second tenor", "target", "gearing")

LAYOUTS = {
    "settings": Layout("none", 'A key and a value on each row. LMM_HELP("settings") lists them.'),
    "curve": Layout(
        "instrument, tenor, rate; or date or time, then discount factor or zero rate; or start, forward",
        "Instruments are deposit (also ON, TN, SN), FRA (3x6), future and 1M future (H27 or Mar27, quoted as a price), "
        "swap and OIS. A column convexity (bp) adjusts futures.",
        (*_CURVE, "convexity"),
    ),
    "discount curve": Layout(
        "as curve",
        "Discounts, if given; curve then only projects the forwards. OIS quotes follow the overnight conventions.",
        (*_CURVE, "convexity"),
    ),
    "fixings": Layout(
        "date, rate",
        "Past values of the market's own rate, in any order, for periods and futures that have begun.",
        ("date", "rate"),
    ),
    "caps": Layout(
        "maturity, vol; or maturity, then strikes",
        "Flat vols. The headers vol and ATM mean at the money. A cap on a term rate leaves out its first period.",
        ("vol", "atm"),
        matrix=True,
    ),
    "caplets": Layout(
        "expiry, vol; or expiry, then strikes",
        "The label is the start of the period. A result of LMM_STRIP_CAPLETS also serves.",
        ("vol", "atm", "strike", "capvol", "capletvol"),
        matrix=True,
    ),
    "swaptions": Layout(
        "expiry, then swap tenors",
        "At-the-money vols. A blank is a missing quote. A corner of tenor means that the matrix is transposed.",
        matrix=True,
    ),
    "smiles": Layout(
        "expiry, tenor, strike or offset, vol; or expiry, tenor, then strikes or offsets",
        "Swaption vols by strike, or by offset from the forward swap rate. ATM, or an offset of 0, is the money.",
        ("tenor", "strike", "offset", "vol", "atm"),
        matrix=True,
    ),
    "weights": Layout(
        "as swaptions", "Relative weights of the swaptions' squared errors. A blank is 1; 0 only reports.", matrix=True
    ),
    "correlation": Layout(
        "reset, then resets",
        "Instantaneous correlation; one triangle is enough. On other resets than the model's, a fitted form is used.",
        matrix=True,
    ),
    "history": Layout(
        "date, then tenors",
        "A curve on each row, in any order: see 'history type'. In a calibration it stands in for correlation.",
        matrix=True,
    ),
    "trades": Layout(
        f"{', '.join(TRADE_COLUMNS[:7])}; as needed, {', '.join(TRADE_COLUMNS[7:])}",
        'start and end are tenors from spot, or dates; tenor may replace end. strike may be ATM. LMM_HELP("products") '
        "says what each needs.",
        tuple(map(heading, TRADE_COLUMNS)),
    ),
    "scenarios": Layout(
        "scenario, block, shift; as needed, from, to",
        "For LMM_SCENARIOS. block is curves, vols, or one block of quotes. from and to are maturities, or the "
        "expiries of caplets and swaptions. Rows with one name add up.",
        ("scenario", "block", "shift", "from", "to"),
    ),
    "expected curve": Layout(
        "date or time, then any of discount factor, zero rate, forward",
        "Someone else's numbers, for LMM_VALIDATE. A forward is for the period that ends on its row.",
        ("date", "time", "tenor", "discountfactor", "zerorate", "forward"),
    ),
    "expected caplets": Layout(
        "expiry, then any of strike, cap vol, caplet vol; or expiry, then strikes",
        "Likewise, against the stripping.",
        ("vol", "atm", "strike", "capvol", "capletvol"),
        matrix=True,
    ),
    "expected swaptions": Layout("as swaptions", "Likewise, against the model's at-the-money vols.", matrix=True),
    "expected correlation": Layout(
        "as correlation", "Likewise, against the model's instantaneous correlation.", matrix=True
    ),
    "expected prices": Layout(
        "trade, price; if known, standard error",
        "Likewise, for the trades of those names.",
        ("trade", "price", "standarderror"),
    ),
    "model": Layout("format, 2", "Written by LMM_CALIBRATE. Keep it whole, down to the row 'end of model'."),
}
RESULTS: tuple[str, ...] = (
    "summary",
    "fit",
    "notes",
    "repricing",
    "explanations",
    "differences",
    "conversion",
    "loadings",
)
NAMES = {heading(name): name for name in (*LAYOUTS, *RESULTS)}
# People head their own quotes with such words. Taken for a result they would be lost, so the header must match too.
RESULT_HEADERS = {"volatilities": ("reset", "vol", "meanforward"), "components": ("component", "eigenvalue", "share")}
RESULT_HEADERS["parameters"] = ("expiry", "tenor", "forward")
RESULTS += tuple(RESULT_HEADERS)
MODEL_END = storage.CLOSING_ROW
MODEL_WIDTH = storage.WIDTH

_CORNERS = frozenset({*_CURVE, "maturity", "expiry", "reset", "format", "trade", "scenario"})
_PRODUCTS = {heading(name): name for name in PRODUCTS}
_PRODUCTS |= {"irs": "swap", "zcb": "zero bond", "zerocouponbond": "zero bond", "europeanswaption": "swaption"}
_PRODUCTS |= {"bermudanswaption": "bermudan"}
_INSTRUMENTS = {
    **dict.fromkeys(("deposit", "depo", "dep", "cash", "mm", "moneymarket", "libor", "euribor", "jibar"), "deposit"),
    **dict.fromkeys(("fra", "forwardrateagreement"), "FRA"),
    **dict.fromkeys(("future", "fut", "stir", "3mfuture", "future3m", "3mfut"), "future"),
    **dict.fromkeys(("1mfuture", "future1m", "1mfut"), "1M future"),
    **dict.fromkeys(("ois", "oisswap", "overnightindexswap", "overnightindexedswap"), "OIS"),
    **dict.fromkeys(("swap", "irs", "parswap", "interestrateswap"), "swap"),
}
_INDEX_TENOR = re.compile(r"^\d\d?[mw](?=[a-z]+[ib][ao]r$)|(?<=[ib][ao]r)\d\d?[mw]$")  # as in 3M JIBAR


def is_header_word(cell: Cell) -> bool:
    return heading(cell) in _CORNERS


def is_label(cell: Cell) -> bool:
    """Whether a cell could begin a row of quotes."""
    if not isinstance(cell, str):
        return is_number(cell) or bool(date_readings(cell))
    is_tenor = parse_tenor(plain_tenor(cell)) or is_fra(cell) or squash(cell).replace("/", "") in ("on", "tn", "sn")
    return bool(is_tenor or is_instrument(cell) or is_number(cell) or date_readings(cell))


def is_fra(cell: Cell) -> bool:
    return FRA_TENOR.fullmatch(squash(cell)) is not None


def instrument(cell: Cell) -> str | None:
    """Our word for an instrument of the curve."""
    return _instrument(squash(cell))


@lru_cache(1024)
def _instrument(text: str) -> str | None:
    word = _INDEX_TENOR.sub("", text)
    return _INSTRUMENTS.get(word) or _INSTRUMENTS.get(word.removesuffix("s"))


def is_instrument(cell: Cell) -> bool:
    return instrument(cell) is not None


def product(cell: Cell) -> str | None:
    return _PRODUCTS.get(squash(cell))


def is_product(cell: Cell) -> bool:
    return heading(cell) in _PRODUCTS


def is_column(name: str, cell: Cell) -> bool:
    layout = LAYOUTS.get(name)
    if layout is None:
        return False
    bare = split_qualifiers(cell)[0]
    return heading(cell) in layout.columns or (layout.matrix and bool(is_number(bare) or parse_tenor(bare)))


def result_with_header(cells: Sequence[Cell]) -> str | None:
    """The block that a function's result is, known by a header that nothing else has."""
    words = tuple(map(heading, cells[:4]))
    if words == ("time", "date", "discountfactor", "zerorate"):
        return "curve"
    if words == ("expiry", "strike", "capvol", "capletvol"):
        return "caplets"
    return "model" if words[0] == "format" and len(cells) > 1 and parse_number(cells[1]) else None
