"""The fixings block: past values of the market's own rate, and of swap rates.

A central bank's download may hold several rates, in columns of their own or by a column that names each row's.
"""

import datetime as dt
from collections.abc import Iterator, Sequence

from lmm_xl import LmmError
from lmm_xl.conventions.markets import Conventions
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import BlockId, Note, info, located
from lmm_xl.market.curves.fixings import PastRates, fixings_by_point, own_rate, swap_fixings_by_point

from ..cells.qualifiers import TERM_RATES, check_qualifiers, qualifier_words
from ..cells.ranges import Cell, show
from ..cells.units import RATE, Entry, declared_unit, read_quantities
from ..cells.values import DATE_ORDERS, date_readings, dates_by_order, is_hole, label, parse_tenor, read_date
from ..cells.words import heading, split_qualifiers, squash
from ..layout.block import Block
from ..layout.vocabulary.rates import RATE_NAMES, SERIES_HEADERS, RateName, rate_name, swap_name
from .rate_units import rate_unit
from .swap_fixings import SwapRates

FIXINGS = BlockId.FIXINGS


Series = dict[Tenor | None, dict[dt.date, float]]  # by the swap's tenor; the market's own rate has none


def read_fixings(blocks: Sequence[Block], timeline: Timeline, notes: list[Note]) -> PastRates:
    """By the timeline's point for each date."""
    series: Series = {}
    for tenor, date, rate in (row for block in blocks for row in _rows(block, timeline, notes)):
        rates = series.setdefault(tenor, {})
        if rates.setdefault(date, rate) != rate:
            raise LmmError(f"there are two rates, {rates[date]:.4%} and {rate:.4%}. Keep one.", f"fixings, {date}")
    swaps = {tenor: rates for tenor, rates in series.items() if tenor}
    own = fixings_by_point(series.get(None, {}), timeline, notes)
    return PastRates(own, swap_fixings_by_point(swaps, timeline, notes))


def _rows(block: Block, timeline: Timeline, notes: list[Note]) -> Iterator[tuple[Tenor | None, dt.date, float]]:
    words, conventions = [heading(cell) for cell in block.header], timeline.conventions
    if "date" not in words or not {"rate", "swaprate"} & set(words):
        shown = ", ".join(label(block.typed_as(c)) for c in range(len(words)))[:80]
        raise LmmError(f"the header row, {shown}, is not known. Use date, rate.", FIXINGS)
    when, series, statistics = words.index("date"), _series_columns(block), _statistics(block)
    block.use(when, *series, *statistics)
    swaps = SwapRates(block, conventions, notes)
    found: list[tuple[Tenor | None, int, list[int]]] = [(*key, rows) for key, rows in swaps.rows.items()]
    if swaps.other_rows:
        what = _own_column(block, [c for c, word in enumerate(words) if word == "rate"], conventions, notes)
        found.insert(0, (None, what, _own_rows(block, swaps.other_rows, series, conventions, notes)))
    is_download = bool(series or statistics) or words.count("rate") > 1
    for tenor, c, rows in found:
        qualifiers = (*block.qualifiers, *split_qualifiers(block.header[c])[1])
        names = [word for word in qualifier_words(qualifiers) if parse_tenor(word) or (tenor and swap_name(word))]
        check_qualifiers(qualifiers, FIXINGS, {*RATE_NAMES, *names})
        # Downloads leave a holiday blank or #N/A. A fixing that is needed is asked for by its date.
        filled = [r for r in rows if not is_hole(block.rows[r][c])]
        dated = sorted(zip(_dates(block, when, filled, timeline, notes), filled, strict=True))
        today = timeline.valuation_date or dt.date.max
        if is_download and 0 < (later := sum(date > today for date, _ in dated)) < len(dated):
            notes.append(info(FIXINGS, f"{later} after the valuation date are not used."))
            dated = dated[:-later]
        cells = [block.rows[r][c] for _, r in dated]
        with located(FIXINGS):
            unit = declared_unit(qualifiers) or rate_unit(cells, conventions, FIXINGS, notes)
        entries = [Entry(block.rows[r][c], f"fixings, {label(block.rows[r][when])}", unit) for _, r in dated]
        rates = read_quantities(entries, RATE, FIXINGS, notes)
        yield from ((tenor, date, rate) for (date, _), rate in zip(dated, rates, strict=True))


def _statistics(block: Block) -> list[int]:
    """The columns that a download has beside its rates: volumes, percentiles, and the attributes of an ECB series."""
    headers = [str(block.typed_as(c)) for c in range(len(block.header))]
    words = set(map(squash, headers))
    if "obsstatus" in words and words & {"key", "serieskey"}:
        return [c for c, text in enumerate(headers) if text.isupper()]
    names = [rate_name(text) or RateName() for text in headers]
    periods = (c for c, text in enumerate(headers) if squash(text) == "timeperiod")  # the date once more
    repeats = [c for c in periods if all(is_hole(row[c]) or date_readings(row[c]) for row in block.rows)]
    return [*repeats, *(c for c, name in enumerate(names) if name.statistic)]


def _series_columns(block: Block) -> list[int]:
    """The columns that say which rate each row is."""
    headed = (c for c in range(len(block.header)) if heading(block.typed_as(c)) in SERIES_HEADERS)
    return [c for c in headed if any(_named([cell]) != RateName() for cell in {row[c] for row in block.rows})]


def _named(texts: Sequence[Cell]) -> RateName:
    """What several texts say together. Rates or tenors that differ are kept apart, so that none passes for ours."""
    names = [name for text in texts if isinstance(text, str) and (name := rate_name(text))]
    rates, tenors = dict.fromkeys(name.rate for name in names if name.rate), {name.tenor for name in names} - {None}
    if len(tenors) > 1:
        raise LmmError("its title and its header name different tenors. Correct one.", FIXINGS)
    return RateName(" and ".join(rates), next(iter(tenors), None), any(name.statistic for name in names))


def _is_own(name: RateName, conventions: Conventions) -> bool:
    """Whether nothing in a name is at odds with the market's rate. The simple conventions name none."""
    if name.statistic or (name.tenor and (conventions.arrears or name.tenor != conventions.period)):
        return False
    if own := own_rate(conventions).lower():
        return name.rate in ("", own)
    return not name.rate or (name.rate in RATE_NAMES - {"policy"} and (name.rate in TERM_RATES) != conventions.arrears)


def _shown(name: RateName) -> str:
    words = f"{name.tenor or ''} {name.rate.upper()}".replace("POLICY", "a policy rate").strip()
    return f"statistics of {words or 'a rate'}" if name.statistic else words


def _choose(names: Sequence[RateName], conventions: Conventions) -> list[RateName]:
    """Those of some series that are the market's rate. One that says so outranks one that says nothing."""
    own = [name for name in dict.fromkeys(names) if _is_own(name, conventions)]
    listed = " or ".join(list(dict.fromkeys(map(_shown, own or names)))[:3])[:70]
    if not own:
        raise LmmError(
            f"they are of {listed}, which is not the rate of the {conventions.name} conventions in "
            f"{conventions.fixing}. Give that rate's fixings, or change 'conventions' or 'period'.",
            FIXINGS,
        )
    if len({name.rate for name in own} - {""}) > 1:
        raise LmmError(f"the market's rate could be {listed}. Set 'conventions', or keep only one.", FIXINGS)
    return [name for name in own if name != RateName()] or own


def _own_column(block: Block, columns: Sequence[int], conventions: Conventions, notes: list[Note]) -> int:
    """The column of the market's rate. The others are used up if they name another."""
    names = {c: _named(qualifier_words((*block.qualifiers, *split_qualifiers(block.header[c])[1]))) for c in columns}
    chosen = _choose(list(names.values()), conventions)
    own = [c for c in columns if names[c] in chosen]
    if len(own) > 1:
        raise LmmError(f"two columns could be the rate, {show(block.header[own[1]])} among them. Keep one.", FIXINGS)
    others = [c for c in columns if not _is_own(names[c], conventions)]
    block.use(own[0], *others)
    if others:
        notes.append(info(FIXINGS, f"{len(others)} column(s) of other rates are not used."))
    return own[0]


def _own_rows(
    block: Block, among: Sequence[int], series: Sequence[int], conventions: Conventions, notes: list[Note]
) -> list[int]:
    """Those of some rows that are of the market's rate."""
    if not series:
        return list(among)
    keys = {r: tuple(block.rows[r][c] for c in series) for r in among}
    names = {key: _named(key) for key in dict.fromkeys(keys.values())}
    for key, name in names.items():
        if name == RateName() and any(key):  # a series that we do not know, among some that we do
            names[key] = RateName(label(next(filter(None, key)))[:20].lower() + " ")
    chosen = _choose(list(names.values()), conventions)
    for r in (r for r, key in keys.items() if names[key] == RateName() and RateName() not in chosen):
        raise LmmError(
            "this row does not say which rate it is. Name it, or remove it.", f"fixings, {block.address(r, series[0])}"
        )
    rows = [r for r, key in keys.items() if names[key] in chosen]
    if len(rows) < len(keys):
        notes.append(
            info(FIXINGS, f"the rows of {_shown(chosen[0])} are used, and {len(keys) - len(rows)} others not.")
        )
    return rows


def _dates(block: Block, when: int, rows: Sequence[int], timeline: Timeline, notes: list[Note]) -> list[dt.date]:
    """The date of each row. Where the text leaves day and month in doubt, only one order may give business days."""
    cells = [block.rows[r][when] for r in rows]
    doubtful = [found for cell in cells if isinstance(cell, str) and len(found := dates_by_order(cell)) == 2]
    today = timeline.valuation_date or dt.date.max
    possible = [o for o in DATE_ORDERS if all(each[o] <= today and each[o].weekday() < 5 for each in doubtful)]
    if len(possible) == 1:
        notes.append(info(FIXINGS, f"dates are read {possible[0]}, as otherwise some are weekends or yet to come."))
        cells = [dates_by_order(cell).get(possible[0], cell) if isinstance(cell, str) else cell for cell in cells]
    dates = []
    for r, cell in zip(rows, cells, strict=True):
        with located(f"fixings, {block.address(r, when)}"):
            dates.append(read_date(cell))
    return dates
