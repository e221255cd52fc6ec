"""The columns of a curve that its cells explain: tickers, near misses of a header, and tenors in months or days."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from lmm_xl.diagnostics import Note, Subject, warning

from ...cells.qualifiers import OVERNIGHT_RATES
from ...cells.ranges import show
from ...cells.words import with_qualifiers
from ..cell_types import EMPTY, typed
from ..tables.table import TypedTable
from ..vocabulary.blocks import family
from ..vocabulary.curves import names_compounding, time_units
from ..vocabulary.headers import Column
from ..vocabulary.titles import OVERNIGHT_TITLE

_TERM_UNITS = {"dy": "D", "wk": "W", "mo": "M", "yr": "Y", "d": "D", "w": "W", "m": "M", "y": "Y"}


def holds_tickers(table: TypedTable, c: int) -> bool:
    """Whether a column has the ticker of a future."""
    return any(row[c].is_ticker for row in table.rows)


def nearly_factors(table: TypedTable, c: int) -> bool:
    """Whether a header that is not known is near one for discount factors, and has such numbers under it."""
    numbers = [cell.bare_number for cell in table.under(c)] if table.header[c].nearly_names_factors else []
    return bool(numbers) and all(number and 0 < number < 1.5 for number in numbers)


def with_its_instrument(table: TypedTable) -> TypedTable:
    """Under a title that only says curve, rates may be zero rates. They are swaps' if a header shows them to be."""
    title = typed(table.captions[0]).tokens if table.captions else ()
    is_open = not table.holds or (table.holds == OVERNIGHT_TITLE and "curve" in title and "swap" not in title)
    if table.name not in ("curve", "discount curve") or not is_open:
        return table
    headings, columns = {cell.heading for cell in table.header}, [cell.column(table.name) for cell in table.header]
    says_swaps = bool(headings & {"swaprate", "swaprates", "parswaprate"})
    is_quoted = any(each and each.side for each in columns) or bool(headings & {"parrate", "last", "pxlast"})
    is_overnight = not {"ois", *OVERNIGHT_RATES}.isdisjoint((*title, *table.qualifiers))
    if "instrument" in (each.word for each in columns if each):
        return table
    if is_overnight and (is_quoted or says_swaps):
        return replace(table, holds=OVERNIGHT_TITLE)
    return replace(table, holds="swap" * says_swaps)


def with_unit_column(table: TypedTable) -> TypedTable:
    """A curve's `Term, Unit`, with rows such as `3, MO`, as one column of tenors."""
    headings = [cell.heading for cell in table.header]
    if family(table.name) != "curve" or "unit" not in headings[1:]:
        return table
    c = headings.index("unit", 1)
    pairs = [(row[c - 1].bare_number, _TERM_UNITS.get(row[c].squashed)) for row in table.rows]
    if headings[c - 1] not in ("term", "tenor") or not all(count and unit for count, unit in pairs):
        return table
    table = table.with_columns({c - 1: [typed(f"{count:g}{unit}") for count, unit in pairs]})
    return table.select([k for k in range(len(headings)) if k != c], merged=[c])


def with_tenor_units(table: TypedTable) -> TypedTable:
    """Under a header such as `Term (months)`, each bare number becomes a tenor, and the header loses that unit."""
    header, columns = list(table.header), {}
    for c, cell in enumerate(table.header):
        units = time_units(cell.qualifiers)
        if cell.heading in ("tenor", "time", "start", "end") and len(units) == 1:
            (unit,) = units.values()
            # A curve's time counts days from its reference date, where a tenor would count from spot and roll.
            is_time = (cell.heading, unit) == ("time", "D")
            kept = [word for word in cell.qualifiers if word not in units] + ["act/365f"] * is_time
            header[c] = typed(with_qualifiers(cell.heading, kept))
            columns[c] = [
                each if (n := each.bare_number) is None else typed(n / 365 if is_time else f"{n:g}{unit}")
                for each in (row[c] for row in table.rows)
            ]
    return replace(table, header=tuple(header)).with_columns(columns) if columns else table


def compounding_guess(table: TypedTable, columns: Sequence[Column | None], is_set: bool) -> Iterator[Note]:
    """A warning if someone else's zero rates are used, and nothing says how they compound.

    Our own header, `zero rate`, is defined by the setting and its default.
    """
    words = [each.word if each else "" for each in columns]
    is_input = family(table.name) == "curve" and not table.name.startswith("expected")
    if is_set or not is_input or "zero rate" not in words or {"discount factor", "instrument"} & set(words):
        return
    header = table.header[words.index("zero rate")]
    if not header.heading.startswith("zerorate") and not names_compounding((header.squashed, *table.qualifiers)):
        under = "the zero rates" if header is EMPTY else f"the zero rates under {show(header.value)}"
        text = f"{under} are read as compounding continuously, but may be annual. Set 'compounding'."
        yield warning(Subject(table.name, "compounding"), text)
