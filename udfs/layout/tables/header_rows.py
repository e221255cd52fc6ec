"""Judging a row as a header: whether it could head a given block, and which block it must head."""

from collections.abc import Callable, Sequence

from ..cell_types import EMPTY, TypedCell
from ..vocabulary.blocks import FLOWS, family, is_matrix
from ..vocabulary.figures import OTHER, figure
from ..vocabulary.headers import ASIDE, LABELS, QUOTE, TICKER_HEADERS, VAGUE_TRADE_HEADERS, WHEN
from ..vocabulary.rates import RATE_NAMES
from ..vocabulary.trade_terms import trade_term

_DOWNLOAD_HEADERS = {"ratetype", "benchmark", "benchmarkname", "obsvalue"}  # of a central bank's fixings
_WAYS_ROUND = {"side", "position", "product"}


def is_header(name: str, cells: Sequence[TypedCell]) -> bool:
    """Whether these cells, blanks and all, could be the header row of this block."""
    known = [word for cell in cells if (word := cell.word(name)) and word != ASIDE]
    known += [cell.heading for cell in cells if family(name) == "curve" and cell.heading in TICKER_HEADERS[:3]]
    if is_matrix(name):
        return _is_matrix_header(name, cells, known)
    return len(known) >= (1 if name == "holidays" else 2)


def _is_matrix_header(name: str, cells: Sequence[TypedCell], known: Sequence[str]) -> bool:
    """It has a word for its rows, and then tenors, strikes or a vol. With no such word, it needs more of the rest."""
    corner, axes = cells[0], [cell.axis for cell in cells[1:] if cell.axis]
    if family(name) in ("caps", "caplets"):
        axes = [kind for kind in axes if kind == "number"]
    has_vol = any(word not in (*LABELS, "strike", "atm strike", "shift") for word in known)
    if any(word in LABELS for word in known):
        return bool(axes) or has_vol
    if corner.axis and corner.value != 0:
        return False  # a row of quotes; a formula gives 0 for an empty corner
    vol_follows = has_vol and any(cell.word(name) for cell in cells[1:2])
    return len(axes) > 1 or "tenor" in axes or (corner is EMPTY and bool(axes)) or vol_follows


def is_complete(name: str, cells: Sequence[TypedCell]) -> bool:
    """Whether a header has all the columns that its block needs."""
    return block_with_header(cells) == "curve" if family(name) == "curve" else is_header(name, cells)


def block_with_header(cells: Sequence[TypedCell]) -> str | None:
    """The block that a table with no title must be. The first of `RULES` that fits decides."""
    row = HeaderRow(cells)
    return next((name for fits, name in RULES if fits(row)), None)


class HeaderRow:
    """What the rules ask of a row. `written` holds its words as the user has them, and `words` gives ours."""

    def __init__(self, cells: Sequence[TypedCell]) -> None:
        self.cells = cells
        self.written = {cell.heading.rstrip(":") for cell in cells}
        self.says_vol = any("vol" in text or text == "atm" for text in self.written)
        # The first tenor or number, if words come before it; otherwise 0.
        self.axis_from = next((c for c, cell in enumerate(cells) if cell.axis), 0)
        self._words: dict[str, set[str]] = {}

    def words(self, block: str) -> set[str]:
        """Our words for its columns, if it were the header of this block."""
        if block not in self._words:
            self._words[block] = {cell.word(block) for cell in self.cells}
        return self._words[block]


def _trades(row: HeaderRow) -> bool:
    """`trade` and `product`; or, in any words, a product, a strike, and a side or a notional."""
    words = row.words("trades")
    has_terms = {"product", "strike"} <= words and bool(words & {"side", "notional"})
    return has_terms or {"trade", "product"} <= row.written or is_blotter(row.cells)


def is_blotter(cells: Sequence[TypedCell]) -> bool:
    """Whether a header has a mark, a notional, a strike, a maturity, and a side or a product, in any words."""
    if not any((each := figure(cell.value)) and each.kind != OTHER for cell in cells):
        return False
    words = {cell.word("trades") or trade_term(cell.value) for cell in cells}
    words |= {VAGUE_TRADE_HEADERS.get(word, "") for cell in cells for word in cell.tokens[:1]}
    return {"notional", "strike"} <= words and bool(words & {"end", WHEN, "tenor"} and words & _WAYS_ROUND)


def _flows(row: HeaderRow) -> bool:
    """A trade, a payment date and an amount. Under a bare `date`, an amount could be a notional that steps."""
    words = row.words(FLOWS)
    is_plain = {"date", "amount"} <= row.written and "leg" not in words
    return {"trade", "payment date", "amount"} <= words and not is_plain and "valuedate" not in row.written


def _schedules(row: HeaderRow) -> bool:
    """`trade`, `date`, and one or more terms that step, with nothing else."""
    words = row.words("schedules") - {ASIDE}
    return {"trade", "date"} <= row.written and len(words) > 2 and "" not in words


def _spread_options(row: HeaderRow) -> bool:
    """Two swap tenors, a strike, and a price or a vol."""
    words = row.words("spread options")
    return {"cms tenor", "second tenor", "strike"} <= words and bool(words & {"price", "vol"})


def _scenarios(row: HeaderRow) -> bool:
    """`scenario`, `block` and `shift`."""
    return {"scenario", "block", "shift"} <= row.written


def _prices(row: HeaderRow) -> bool:
    """`trade` or its id, and a price."""
    return bool(row.written & {"trade", "tradeid", "dealid"}) and "price" in row.words("expected prices")


def _has_maturity(row: HeaderRow) -> bool:
    """Whether some column says when a point of a curve is."""
    return bool(row.words("curve") & {WHEN, "tenor", "time", "date", "end"})


def _curve_quotes(row: HeaderRow) -> bool:
    """An instrument, a maturity and a quote."""
    words = row.words("curve")
    return "instrument" in words and _has_maturity(row) and bool(words & {"rate", QUOTE})


def _curve_pillars(row: HeaderRow) -> bool:
    """A maturity, and a discount factor or a zero rate. A bare `spot` could be the price of anything."""
    return (
        _has_maturity(row) and bool(row.words("curve") & {"discount factor", "zero rate"}) and "spot" not in row.written
    )


def _curve_forwards(row: HeaderRow) -> bool:
    """A start and a forward."""
    return {"start", "forward"} <= row.words("curve")


def _swaption_list(row: HeaderRow) -> bool:
    """An expiry, a tenor and a vol."""
    return row.says_vol and {"expiry", "tenor", "vol"} <= row.words("swaptions")


def _mixed_vol_list(row: HeaderRow) -> bool:
    """A list of swaptions that also has an instrument may hold caps too."""
    return _swaption_list(row) and "instrument" in row.words("curve")


def _smile_list(row: HeaderRow) -> bool:
    """A list of swaptions with strikes, in a column or along the top."""
    has_strikes = bool(row.words("smiles") & {"strike", "offset"}) or any(cell.axis == "number" for cell in row.cells)
    return _swaption_list(row) and has_strikes


def _cap_maturities(row: HeaderRow) -> bool:
    """Vols by `cap maturity` or the like, or beside a broker's column of strikes."""
    return row.says_vol and bool(row.written & {"capmaturity", "captenor", "capterm", "stk"})


def _vols_by_one_label(row: HeaderRow) -> bool:
    """Vols by a single column of times are of caps or of caplets. Unless a rule above says which, it is in doubt."""
    if not row.says_vol or "instrument" in row.words("curve"):
        return False
    return sum(cell.word("caplets") in LABELS for cell in row.cells) == 1


def _caplet_vols(row: HeaderRow) -> bool:
    """One label, and `caplet vol`."""
    return _vols_by_one_label(row) and "caplet vol" in row.words("caplets")


def _cap_vols(row: HeaderRow) -> bool:
    """One label, and `cap vol`; or plain vols by `maturity`."""
    words = row.words("caplets")
    by_maturity = "maturity" in row.written and bool(words & {"vol", "atm"})
    return _vols_by_one_label(row) and ("cap vol" in words or by_maturity)


def _vols_by_expiry(row: HeaderRow) -> bool:
    """Plain vols by expiry alone."""
    by_expiry = "expiry" in row.words("swaptions") and bool(row.words("caplets") & {"vol", "atm"})
    return _vols_by_one_label(row) and by_expiry


def _matrix_by_reset(row: HeaderRow) -> bool:
    """`reset`, and tenors or times along the top."""
    return row.axis_from > 0 and "reset" in row.written


def _tenors_by_date(row: HeaderRow) -> bool:
    """A date, and several tenors. An expiry among the other columns would make them vols."""
    after_date = row.axis_from > 0 and row.cells[row.axis_from - 1].word("history") == "date"
    is_dated = after_date or ("date" in row.words("history") and not row.words("swaptions") & {"expiry", "tenor", WHEN})
    return is_dated and sum(cell.axis == "tenor" for cell in row.cells) > 1


def _fixings(row: HeaderRow) -> bool:
    """A date and a rate, with the rate's name in its header or in a column of its own."""
    if not {"date", "rate"} <= row.words("fixings") or any(cell.axis for cell in row.cells):
        return False
    is_named = any((column := cell.column("fixings")) and RATE_NAMES & set(column.qualifiers) for cell in row.cells)
    return is_named or bool(row.written & _DOWNLOAD_HEADERS)


def _tenors_by_expiry(row: HeaderRow) -> bool:
    """An expiry, or a corner such as `Tenor / Expiry`, and then tenors."""
    if not row.axis_from or row.cells[row.axis_from].axis != "tenor":
        return False
    before = row.cells[: row.axis_from]
    words = {cell.word("swaptions") for cell in before}
    return "expiry" in words or ("tenor" in words and any("exp" in token for token in before[-1].tokens))


# In order. A rule that gives no block stops the search: such a table needs a title.
RULES: tuple[tuple[Callable[[HeaderRow], bool], str | None], ...] = (
    (_flows, FLOWS),
    (_trades, "trades"),
    (_schedules, "schedules"),
    (_scenarios, "scenarios"),
    (_prices, "expected prices"),
    (_spread_options, "spread options"),
    (_curve_quotes, "curve"),
    (_curve_pillars, "curve"),
    (_curve_forwards, "curve"),
    (_mixed_vol_list, None),
    (_smile_list, "smiles"),
    (_swaption_list, "swaptions"),
    (_cap_maturities, "caps"),
    (_caplet_vols, "caplets"),
    (_cap_vols, "caps"),
    (_vols_by_expiry, "caplets"),
    (_vols_by_one_label, None),
    (_matrix_by_reset, "correlation"),
    (_tenors_by_date, "history"),
    (_tenors_by_expiry, "swaptions"),
    (_fixings, "fixings"),
)
