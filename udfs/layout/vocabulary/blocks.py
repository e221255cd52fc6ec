"""The blocks that a range can hold, under our own names. Other names for them go in `titles`."""

from collections.abc import Sequence
from dataclasses import dataclass

from lmm_xl.diagnostics import BlockId
from lmm_xl.model import storage

from ...cells.ranges import Cell
from ...cells.values import is_number, parse_tenor
from ...cells.words import heading, split_qualifiers


@dataclass(frozen=True)
class Layout:
    """How one block is laid out.

    `header` and `help` are shown to the user. `columns` are the header words that its reader knows, squashed.
    A `matrix` also has tenors or strikes as headers.
    """

    header: str
    help: str
    columns: tuple[str, ...] = ()
    matrix: bool = False


_CURVE = ("instrument", "tenor", "rate", "date", "time", "discountfactor", "zerorate", "start", "forward")

TRADE_COLUMNS: tuple[str, ...] = ("trade", "product", "side", "start", "end", "strike", "notional")
TRADE_COLUMNS += ("tenor", "spread", "cms tenor", "second tenor", "target", "gearing")
# These have their synonyms in `trade_terms`, and play no part in finding the table.
BOOKED_COLUMNS: tuple[str, ...] = ("expiry", "period", "day count", "fixed period", "fixed day count", "roll", "stub")
BOOKED_COLUMNS += ("lookback", "lockout", "settlement", "call right", "first call", "call period", "notice")
BOOKED_COLUMNS += ("premium", "premium date", "coupon")

BOOK = BlockId.TRADES, BlockId.SCHEDULES  # they go everywhere together, and no calibration looks at them
FLOWS = "expected cash flows"

LAYOUTS = {
    "settings": Layout("none", 'A key and a value on each row. LMM_HELP("settings") lists them.'),
    "curve": Layout(
        "instrument, tenor, rate; or date or time, then discount factor or zero rate; or start, forward",
        "Instruments are deposit (also ON, TN, SN), FRA (3x6), future and 1M future (H27 or SR3H7, as a price), swap "
        "and OIS. A tenor may be a date, or give way to start and end. A column convexity (bp) adjusts futures.",
        (*_CURVE, "end", "ticker", "convexity"),
    ),
    "discount curve": Layout(
        "as curve",
        "Discounts, if given; curve then only projects the forwards. OIS quotes follow the overnight conventions.",
        (*_CURVE, "end", "ticker", "convexity"),
    ),
    "fixings": Layout(
        "date, rate; as needed, CMS 10Y and the like",
        "Past values of the market's own rate, and of swap rates, for periods and futures that have begun. From a "
        "central bank's download of several rates, the market's own is taken.",
        ("date", "rate", "swaprate"),
    ),
    "holidays": Layout("date", "Days that are closed, on top of those of the calendar.", ("date",)),
    "caps": Layout(
        "maturity, vol; or maturity, then strikes",
        "Flat vols, by tenor or date. The headers vol and ATM mean at the money, and a column STK is checked against "
        "the curve. A cap on a term rate leaves out its first period.",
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
        "At-the-money vols. A blank is a missing quote. A corner of tenor \\ expiry means that it is transposed. "
        "A column or a row headed shift gives shifted vols their shifts.",
        matrix=True,
    ),
    "smiles": Layout(
        "expiry, tenor, strike or offset, vol; or expiry, tenor, then strikes or offsets",
        "Swaption vols by strike, or by offset from the forward swap rate. ATM, or an offset of 0, is the money. "
        "Under smiles (spreads), each is a vol less the one at the money.",
        ("tenor", "strike", "offset", "vol", "atm"),
        matrix=True,
    ),
    "weights": Layout(
        "as swaptions", "Relative weights of the swaptions' squared errors. A blank is 1; 0 only reports.", matrix=True
    ),
    "spread options": Layout(
        "maturity, cms tenor, second tenor, strike, price; or expiry, cms tenor, second tenor, strike, vol",
        "CMS spread caps by their price, in (bp) or (%) of the notional; or single looks by normal vol. They set the "
        "correlation. A cap leaves out its first period.",
        ("maturity", "expiry", "cmstenor", "secondtenor", "strike", "price", "vol"),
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
        f"{', '.join(TRADE_COLUMNS[:7])}; as needed, {', '.join(TRADE_COLUMNS[7:])}, position, currency, index, "
        "expiry and others",
        'start and end are tenors from spot, or dates; tenor may replace end. strike may be ATM. LMM_HELP("terms") '
        'lists every column, and LMM_HELP("products") what each product needs.',
        tuple(map(heading, TRADE_COLUMNS)),
    ),
    "schedules": Layout(
        "trade, date, then any of notional, strike, spread, call",
        "A value holds for the trade's periods that start on or after its date, or tenor from spot. call is yes on "
        "each date on which a Bermudan's swap may start, or a swap be cancelled. A blank trade is the one above.",
        ("trade", "date", "notional", "strike", "spread", "call"),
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
    FLOWS: Layout(
        "trade, payment date, amount; as needed, leg, start, end, notional, rate",
        "Likewise, to find the first payment at which a trade differs.",
        ("trade", "leg", "fixingdate", "start", "end", "paymentdate", "accrual", "notional", "rate", "amount"),
    ),
    "model": Layout("format, 2", "Written by LMM_CALIBRATE. Keep it whole, down to the row 'end of model'."),
}
# Parts of our own results. They are found so that they are not taken for quotes, and are left as they are.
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
RESULT_HEADERS |= {"causes": ("cause", "cell", "trades"), "marks": ("trade", "cell", "theirs")}
RESULT_HEADERS["martingale"] = ("time", "tenor", "pricetoday")
RESULTS += tuple(RESULT_HEADERS)
MODEL_END = storage.CLOSING_ROW
MODEL_WIDTH = storage.WIDTH

HEADLESS = ("settings", "summary", "model")  # they have keys down the side, and no header row
# Results that serve as input. Nothing else has these headers, so they need no name over them.
REUSABLE_RESULTS: dict[tuple[str, ...], str] = {
    ("time", "date", "discountfactor", "zerorate"): "curve",
    ("expiry", "strike", "capvol", "capletvol"): "caplets",
}
# Our own words that can stand first in a header row.
CORNER_WORDS = frozenset({*_CURVE, "maturity", "expiry", "reset", "format", "trade", "scenario"})


def family(name: str) -> str:
    """The block whose columns this one shares: `curve` for `discount curve` and for `expected curve`."""
    return name.removeprefix("expected ").removeprefix("discount ")


def is_matrix(name: str) -> bool:
    """Whether this block may have tenors or strikes along the top."""
    return name in LAYOUTS and LAYOUTS[name].matrix


def is_column(name: str, cell: Cell) -> bool:
    """Whether this block's reader knows a header, once the columns are named in our own words."""
    layout = LAYOUTS.get(name)
    if layout is None:
        return False
    bare = split_qualifiers(cell)[0]
    return heading(cell) in layout.columns or (layout.matrix and bool(is_number(bare) or parse_tenor(bare)))


def result_with_header(header: Sequence[Cell]) -> str | None:
    """The block that this is, if it has the header of one of our own results."""
    return REUSABLE_RESULTS.get(tuple(map(heading, header[:4])))
