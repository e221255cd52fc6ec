"""A market, from arrays or frames."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

from lmm_xl.conventions.overrides import ConventionOverrides, market_timeline
from lmm_xl.diagnostics import BlockId, LmmError, Log, Note, located, warnings_first, warnings_in
from lmm_xl.market.curves.curve import Curves, Scheme
from lmm_xl.market.curves.fixings import PastRates
from lmm_xl.market.curves.futures import FuturesTerms
from lmm_xl.market.curves.quotes import CurveQuotes, build_curves
from lmm_xl.market.curves.quoting import quoting_notes
from lmm_xl.market.data import HistorySource, MarketData
from lmm_xl.market.history.options import SETTING_NAMES, HistoryOptions, SharedSettings
from lmm_xl.market.vanilla.formulas import VOL_TYPES, VolType
from lmm_xl.market.vanilla.quote_sets import distinct_quotes
from lmm_xl.market.vanilla.quotes import QuoteId
from lmm_xl.numerics.blas import one_thread
from lmm_xl.settings import Between, one_of

from .arguments import MARKET_CHECKS, MarketSettings, checked, filled
from .curves import curve_quotes, curve_time, past_fixings
from .display import Rows, Shown, calculating, frame, issue_warnings, note_text
from .spreads import spread_quotes
from .tables import Matrix, Table, named_rows
from .values import DateLike, TenorLike, as_date
from .vols import correlation_matrix, curve_history, vol_quotes

if TYPE_CHECKING:
    from pandas import DataFrame


class Market(Shown):
    """One day's quotes, with the curves bootstrapped. Rates, strikes and vols are decimals.

    A table is a DataFrame, a dict of columns, or a list of rows. Its columns are those of the block of that name:

    - `curve`, `discount_curve`: instrument, tenor, rate; or start, forward; or date or time, with discount factor or
      zero rate. A quote may have `start` and `end`, as dates or tenors, or a date for its tenor. A future's tenor is
      its ticker, its month as `H27`, or a date in that month, and its rate is its price.
    - `caps`: maturity, vol, and any strike. `caplets`: the same with expiry. Or a matrix, with strikes along the top.
      A maturity or an expiry there may be a date.
    - `swaptions`: a matrix with expiries down the side and tenors along the top; or expiry, tenor, vol, and any weight.
    - `smiles`: expiry, tenor, vol, and strike or offset from the forward.
    - `spread_options`: maturity, cms tenor, second tenor, strike, price, for caps on a spread, with the price as a
      share of the notional; or expiry and a normal vol in place of maturity and price, for single looks.
    - `fixings`: date, rate. Past swap rates go in columns such as `CMS 10Y`, or in rows with a `tenor`.
    - `holidays`: date; or just the dates. They are added to the calendar.
    - `correlation`: a matrix by reset. Or `history`, a matrix of rates by date and tenor, to estimate one from.

    A frame whose axes have names, as `pivot` gives it, may lie either way.

    `vol_type` is lognormal, normal or shifted; or a dict of those by table, such as `{"caps": "normal", ...}`.
    Shifted vols need their `shift`. Raises LmmError for anything that cannot be used.
    """

    def __init__(
        self,
        curve: Table,
        *,
        discount_curve: "Table | None" = None,
        caplets: "Table | Matrix | None" = None,
        caps: "Table | Matrix | None" = None,
        swaptions: "Table | Matrix | None" = None,
        smiles: "Table | None" = None,
        spread_options: "Table | None" = None,
        vol_type: str | Mapping[str, str] | None = None,
        shift: float | None = None,
        fixings: "Table | None" = None,
        holidays: "Table | Iterable[DateLike] | None" = None,
        correlation: "DataFrame | Matrix | None" = None,
        history: "DataFrame | Matrix | None" = None,
        **settings: Unpack[MarketSettings],
    ) -> None:
        given, log = checked(settings, MARKET_CHECKS), Log()
        tables = {BlockId.CAPLETS: caplets, BlockId.CAPS: caps, BlockId.SWAPTIONS: swaptions, BlockId.SMILES: smiles}
        tables = {block: table for block, table in tables.items() if table is not None}
        with located("shift"):
            shift = None if shift is None else float(Between(0, 0.5).check(shift))
        kinds = _vol_types(list(tables), vol_type, shift)
        if correlation is not None and history is not None:
            raise LmmError("a correlation is given too. Keep one of the two.", BlockId.HISTORY)
        with calculating(), one_thread():
            quoted, curves = _curves(curve, discount_curve, fixings, _holidays(holidays), given, log)
            lost: set[QuoteId] = set()
            vols = [
                q
                for block, kind in kinds.items()
                for q in vol_quotes(block, tables[block], kind, curves, log.notes, lost)
            ]
            matrix = None if correlation is None else correlation_matrix(correlation, curves.timeline, log.notes)
            source = _history_source(history, given)
            vols, spreads = distinct_quotes(vols, log.notes), spread_quotes(spread_options)
            self._data = MarketData(curves, quoted, vols, shift, matrix, source, len(lost), spreads)
        self._log = log
        issue_warnings(log.notes)

    @property
    def valuation_date(self) -> dt.date | None:
        """The date of the quotes. The `simple` conventions need none."""
        return self._data.curves.timeline.valuation_date

    @property
    def notes(self) -> list[Note]:
        """How the quotes were taken, with any warnings first."""
        return warnings_first(self._log.notes)

    def discount(self, when: DateLike | TenorLike) -> float:
        """The discount factor to a date, to a tenor from spot, or to a number of years of the curve's time."""
        curves = self._data.curves
        with calculating(), located("when"):
            return float(curves.discounting.discount(curve_time(when, curves.timeline)))

    def to_frame(self) -> "DataFrame":
        """A row for each quote: its block, its name, and its rate or vol as a decimal."""
        rates = [(str(q.id.block), q.place, q.rate) for curve in self._data.curve_quotes for q in curve.listed()]
        vols = [(str(q.block), q.place, q.vol) for q in self._data.quotes]
        spreads = [(str(BlockId.SPREAD_OPTIONS), q.place, q.price or q.vol) for q in self._data.spreads]
        return frame(("block", "quote", "value"), [*rates, *vols, *spreads])

    def _table(self) -> tuple[str, Sequence[str], Rows, Sequence[str]]:
        data, dated = self._data, f" on {self.valuation_date}" if self.valuation_date else ""
        rows = [(curve.block, len(curve.listed()), "") for curve in data.curve_quotes]
        vols = Counter((quote.block, quote.vol_type.name) for quote in data.quotes)
        rows += [(block, count, kind) for (block, kind), count in vols.items()]
        rows += [(BlockId.SPREAD_OPTIONS, len(data.spreads), "")] * bool(data.spreads)
        title = f"Market: {data.curves.timeline.conventions.name}{dated}"
        return title, ("block", "quotes", "vol type"), rows, [note_text(note) for note in warnings_in(self.notes)]


def _curves(
    curve: Table,
    discount_curve: "Table | None",
    fixings: "Table | None",
    holidays: Sequence[dt.date],
    given: Mapping[str, Any],
    log: Log,
) -> tuple[list[CurveQuotes], Curves]:
    overrides = filled(ConventionOverrides(), given)
    timeline = market_timeline(given.get("conventions"), given.get("valuation date"), overrides, log, holidays)
    names = "interpolation", "compounding", "extrapolation"
    scheme = Scheme(*(log.chosen(name, given.get(name), getattr(Scheme, name)) for name in names))
    past = PastRates({}, {}) if fixings is None else past_fixings(fixings, timeline, log.notes)
    tables = [(BlockId.CURVE, curve)]
    if discount_curve is not None:
        tables.insert(0, (BlockId.DISCOUNT_CURVE, discount_curve))
    terms = FuturesTerms(given.get("futures vol", 0.0), past.own)
    quoted = [curve_quotes(block, table, timeline, scheme, terms, log.notes) for block, table in tables]
    log.add(*(note for each in quoted for note in quoting_notes(each, "fixed period" in given)))
    return quoted, build_curves(quoted, scheme, past, log.notes)


def _holidays(given: Any) -> list[dt.date]:
    """The dates of a table with the one column `date`, or of a list, an array or a Series of them."""
    if given is None:
        return []
    with located(BlockId.HOLIDAYS):
        if isinstance(given, str) or not isinstance(given, Iterable):
            raise LmmError(f"{given!r} is not a list of dates. Give one, such as ['2026-06-15'].")
        if hasattr(given, "columns") or (isinstance(given, Mapping) and "date" in given):
            rows: Any = given
        elif not (rows := [day if isinstance(day, Mapping | tuple | list) else (day,) for day in given]):
            return []
        return [as_date(row["date"]) for row in named_rows(rows, ("date",), ("date",))]


def _vol_types(blocks: Sequence[BlockId], given: object, shift: float | None) -> dict[BlockId, VolType]:
    """There is no default: a normal vol that is taken for a lognormal one gives a price many times too small."""
    with located("vol_type"):
        by_block = given if isinstance(given, Mapping) else dict.fromkeys(blocks, given)
        names = {one_of(block, blocks): name for block, name in by_block.items()}
        for block in blocks:
            if names.get(block) is None:
                raise LmmError(f"the type of the {block}' vols is not given. Give one of: {', '.join(VOL_TYPES)}.")
        kinds = {block: one_of(names[block], VOL_TYPES) for block in blocks}
    if "shifted" in kinds.values() and shift is None:
        raise LmmError("shifted vols need their shift. Give it as a decimal, such as 0.03.", "shift")
    if "shifted" not in kinds.values() and shift is not None:
        raise LmmError("no vol is shifted. To shift the model, give model_shift to calibrate.", "shift")
    return {
        block: VolType(kind == "normal", (shift or 0.0) if kind == "shifted" else 0.0) for block, kind in kinds.items()
    }


def _history_source(history: object, given: Mapping[str, Any]) -> HistorySource | None:
    options = HistoryOptions(**{field: given.get(name) for field, name in SETTING_NAMES.items()})
    if history is not None:
        return HistorySource(curve_history(history), options, filled(SharedSettings(), given))
    for name in options.given:
        raise LmmError("there is no history for it to act on. Give one, or leave this out.", name.replace(" ", "_"))
    return None
