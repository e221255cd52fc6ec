"""The tables of vols, the correlation and the history, as a Python caller gives them."""

import datetime as dt
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import BlockId, LmmError, Note, located, warning
from lmm_xl.market.correlation.matrix import Correlation
from lmm_xl.market.curves.curve import Curves
from lmm_xl.market.history.data import History
from lmm_xl.market.smile.forwards import with_strikes
from lmm_xl.market.smile.money import money_vol_warnings
from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl.market.vanilla.quote_sets import in_order
from lmm_xl.market.vanilla.quotes import Quote, QuoteId, cap_dates, tenor_of_date
from lmm_xl.settings import Between, as_tenor

from .tables import Matrix, Row, as_matrix, named_rows, require
from .values import as_date, as_number, as_rate, doubtful_rates, is_blank, shown

# For each block: the labels that every row needs, then what a matrix's columns are, then its other columns.
_LAYOUTS = {
    BlockId.CAPLETS: (("expiry",), "strike", ()),
    BlockId.CAPS: (("maturity",), "strike", ()),
    BlockId.SWAPTIONS: (("expiry", "tenor"), "tenor", ("weight",)),
    BlockId.SMILES: (("expiry", "tenor"), "", ("strike", "offset", "weight")),
}
# By whether the vols are normal: the range of a table's largest vol that draws no warning, and the most allowed.
_USUAL_VOLS = {False: (0.02, 2.0, 5.0), True: (5e-4, 0.05, 0.15)}


def vol_quotes(
    block: BlockId, table: Any, kind: VolType, curves: Curves, notes: list[Note], lost: set[QuoteId]
) -> list[Quote]:
    """The quotes of one table, in the order in which a calibration takes them. `lost` is as in `with_strikes`."""
    with located(block):
        rows = _vol_rows(block, table)
        if block in (BlockId.CAPLETS, BlockId.CAPS):
            quotes = [_cap_quote(block, row, kind, curves.timeline) for row in rows]
        else:
            quotes = with_strikes([_swaption_quote(block, row, kind) for row in rows], curves, notes, lost)
    if not quotes:
        raise LmmError("it has no vols. Give some, or leave it out.", block)
    notes += _doubtful_vols(block, quotes) + doubtful_rates(block, [quote.strike or 0.0 for quote in quotes])
    notes += money_vol_warnings(quotes, lambda: curves)
    return in_order(quotes)


def _vol_rows(block: BlockId, table: Any) -> list[Row]:
    """A row for each vol. One that is blank is no quote."""
    labels, across, others = _LAYOUTS[block]
    if across and (matrix := as_matrix(table, "vol", (labels[0], across))):
        return [{labels[0]: row, across: column, "vol": vol} for row, column, vol in matrix.entries()]
    rows = named_rows(table, [*dict.fromkeys((*labels, across or labels[0], "vol", *others))], (*labels, "vol"))
    for row in rows:
        require(row, *labels)
    return [row for row in rows if "vol" in row]


def _place(block: BlockId, row: Row) -> str:
    strike = row.get("strike", row.get("offset"))
    labels = [shown(row[name]) for name in _LAYOUTS[block][0]]
    if strike is not None and (block == BlockId.SMILES or not isinstance(strike, str)):
        is_offset = "offset" in row and not isinstance(strike, str)
        labels.append(
            strike if isinstance(strike, str) else f"{1e4 * strike:+g}bp" if is_offset else f"{100 * strike:g}%"
        )
    return ", ".join((block, *labels))


def _vol(value: object, kind: VolType) -> float:
    if not 0 < (vol := as_number(value)) <= _USUAL_VOLS[kind.normal][2]:
        example = "0.006 for 60 bp" if kind.normal else "0.2 for 20%"
        raise LmmError(f"{vol:g} is not a likely {kind.name} vol. Give a positive decimal, such as {example}.")
    return vol


def _doubtful_vols(block: BlockId, quotes: Sequence[Quote]) -> list[Note]:
    kind, largest = quotes[0].vol_type, max(quote.vol for quote in quotes)
    low, high, _ = _USUAL_VOLS[kind.normal]
    if low < largest <= high:
        return []
    return [warning(block, f"its largest vol is {largest:.3%}, read as {kind.name}. Check the unit and vol_type.")]


def _strike(row: Row) -> float | None:
    """None is at the money."""
    strike = row.get("strike")
    return None if strike is None or str(strike).strip().upper() == "ATM" else as_rate(strike)


def _label(value: object) -> str | float:
    return value if isinstance(value, str) else as_number(value)


def _is_date(label: object) -> bool:
    is_iso = isinstance(label, str) and re.fullmatch(r"\s*\d{4}-\d\d-\d\d\s*", label) is not None
    return is_iso or isinstance(label, dt.date | np.datetime64)


def _cap_quote(block: BlockId, row: Row, kind: VolType, timeline: Timeline) -> Quote:
    period, label = timeline.conventions.period, row[_LAYOUTS[block][0][0]]
    with located(f"{block}, {shown(label)}"):
        if _is_date(label):
            label = str(tenor_of_date(as_date(label), timeline))
        tenor, strike = as_tenor(label), _strike(row)
    with located(place := _place(block, row)):
        vol = _vol(row["vol"], kind)
    if block == BlockId.CAPLETS:
        return Quote("caplet", tenor, period, strike, vol, kind, place, _label(label), str(period))
    dates = cap_dates(tenor, period, timeline.conventions.arrears)
    return Quote("cap", *dates, strike, vol, kind, place, None, _label(label))


def _swap(block: BlockId, row: Row) -> tuple[Tenor, Tenor]:
    with located(f"{block}, {shown(row['expiry'])}, {shown(row['tenor'])}"):
        start, length = as_tenor(row["expiry"]), as_tenor(row["tenor"])
        if not length.years:
            raise LmmError("the swap has no length. Check its tenor.")
    return start, length


def _swaption_quote(block: BlockId, row: Row, kind: VolType) -> Quote:
    swap, in_cube = _swap(block, row), block == BlockId.SMILES
    with located(f"{block}, {shown(row['expiry'])}, {shown(row['tenor'])}"):
        if in_cube and ("strike" in row) == ("offset" in row):
            raise LmmError(
                "a vol needs a strike or an offset, and not both. For the money, give 'ATM' or an offset of 0."
            )
        strike, offset = _strike(row), as_rate(row.get("offset", 0.0)) or None
    with located(place := _place(block, row)):
        vol, weight = _vol(row["vol"], kind), float(Between(0, 1e12).check(row.get("weight", 1.0)))
    labels = _label(row["expiry"]), _label(row["tenor"])
    return Quote("swaption", *swap, strike, vol, kind, place, *labels, weight, offset, in_cube)


def _matrix(table: Any, axes: tuple[str, str] | None = None) -> Matrix:
    if (matrix := as_matrix(table, axes=axes)) is None:
        raise LmmError(f"a {type(table).__name__} has no labels. Give a DataFrame or a Matrix.")
    return matrix


def _numbers(matrix: Matrix) -> np.ndarray[Any, np.dtype[np.float64]]:
    values = matrix.array()
    return np.array([np.nan if is_blank(each) else as_number(each) for each in values.flat]).reshape(values.shape)


def correlation_matrix(table: Any, timeline: Timeline, notes: list[Note]) -> Correlation:
    """A matrix whose rows and columns have the same resets: tenors from spot, or years. One triangle is enough."""
    with located(BlockId.CORRELATION):
        matrix = _matrix(table)
        tenors, values = [as_tenor(label) for label in matrix.rows], _numbers(matrix)
        if tenors != [as_tenor(label) for label in matrix.columns] or len(set(tenors)) < max(len(tenors), 2):
            raise LmmError("its rows and columns need the same resets: two or more, each once, in the same order.")
        resets = np.array([float(timeline.expiry(timeline.after(timeline.spot, tenor))) for tenor in tenors])
        if any(tenor.days for tenor in tenors) and not any(isinstance(label, str) for label in matrix.rows):
            resets = np.array(list(matrix.rows), dtype=np.float64)  # reset times already, as a model gives them
    order, labels = np.argsort(resets), [shown(label) for label in matrix.rows]
    values = np.where(np.isnan(values), values.T, values)
    for i, j in np.argwhere(np.isnan(values)):
        raise LmmError("it is blank. Fill at least one triangle.", f"correlation, {labels[i]}, {labels[j]}")
    found = Correlation(resets[order], values[np.ix_(order, order)], tuple(labels[i] for i in order))
    notes += found.notes()
    return found


def curve_history(table: Any) -> History:
    """Past curves, with a row for each date and a column for each tenor."""
    with located(BlockId.HISTORY):
        matrix = _matrix(table, ("date", "tenor"))
        dates, tenors = [as_date(label) for label in matrix.rows], [as_tenor(label) for label in matrix.columns]
        return History.of(np.array(dates, "M8[D]"), tenors, _numbers(matrix))
