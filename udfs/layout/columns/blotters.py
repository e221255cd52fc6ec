"""A desk's blotter, brought to our columns: one for the strike, one for the product, and notionals in full."""

from dataclasses import replace

from lmm_xl.diagnostics import LmmError, Note, Subject, info

from ...cells.qualifiers import CURRENCIES
from ...cells.ranges import show
from ...cells.values import rescale
from ...cells.words import with_qualifiers
from ..block import SpareColumn
from ..cell_types import EMPTY, TypedCell, typed
from ..tables.table import TypedTable
from ..vocabulary.figures import SCALES, amount_with_scale, amount_words, says_total
from ..vocabulary.headers import VAGUE_TRADE_HEADERS
from ..vocabulary.instruments import PRODUCT_SYNONYMS
from ..vocabulary.trade_terms import direction, trade_term

LARGEST_NOTIONAL = 1e12  # more means that a header's (millions) is only how the cells are shown


def with_clear_headers(table: TypedTable, notes: list[Note]) -> TypedTable:
    """Before the columns are named: settle vague headers, join split strikes, and give each row its product."""
    header = [_with_scale_in_brackets(cell) for cell in table.header]
    for c, cell in enumerate(header):
        meant = VAGUE_TRADE_HEADERS.get(cell.heading.rstrip("%"))
        if meant and all(each.word("trades") != meant for each in header) and _could_hold(table, c, meant):
            header[c] = typed(with_qualifiers(meant, (*cell.qualifiers, *["%"] * cell.heading.endswith("%"))))
            notes.append(info(Subject(table.name, meant), f"the column under {show(cell.value)} is read as {meant}."))
    product = table.holds or _implied_product(table)
    table = _with_one_strike(replace(table, header=tuple(header)))
    if not product or any(cell.word("trades") == "product" for cell in header):
        return table
    notes.append(info(Subject(table.name, "product"), f"with no column of products, each row is read as a {product}."))
    dated = [c for c, cell in enumerate(header) if cell.word("trades") in ("start", "end", "when", "tenor")]
    rows = tuple((*row, EMPTY if _is_sum(row, dated) else typed(product)) for row in table.rows)
    address, width = table.address, len(table.header)
    return replace(
        table, header=(*table.header, typed("product")), rows=rows, address=lambda r, c: address(r, c % width)
    )


def _could_hold(table: TypedTable, c: int, word: str) -> bool:
    """`Coupon` may also head formulas, which are a term of their own. One `Value date` for all is that of the marks."""
    if word == "start":
        return len(set(table.under(c))) > 1
    is_structured = any(cell.squashed == "structuredswap" for row in table.rows for cell in row)
    if word == "strike" and table.header[c].heading.startswith(("coupon", "cpn")) and is_structured:
        return False
    return word != "strike" or all(cell.is_number or cell.squashed == "atm" for cell in table.under(c))


def _is_sum(row: tuple[TypedCell, ...], dated: list[int]) -> bool:
    return not any(row[c].filled for c in dated if c < len(row) and not says_total(row[c].value))


def _implied_product(table: TypedTable) -> str:
    """Only a swap has a fixed rate, a side, and nothing of an option."""
    terms = {trade_term(cell.value) or cell.word("trades") for cell in table.header}
    has_fixed_rate = any(cell.heading.startswith("fixed") and cell.heading[5:] in ("", "rate") for cell in table.header)
    return (
        "swap" if has_fixed_rate and "side" in terms and not terms & {"expiry", "premium", "kind", "position"} else ""
    )


def _with_scale_in_brackets(cell: TypedCell) -> TypedCell:
    """`Notional USD mm` and `Notional ($m)` as `Notional (usd) (mm)`."""
    if not isinstance(cell.value, str):
        return cell
    words = [word for word in amount_words(cell.value) if word != "in"]
    marks = [word for word in words if word in SCALES or word in CURRENCIES]
    rest = typed(" ".join(word for word in words if word not in marks))
    is_notional = rest.word("trades") == "notional" or VAGUE_TRADE_HEADERS.get(rest.heading) == "notional"
    return typed(with_qualifiers(str(rest.value), marks)) if marks and is_notional else cell


def _with_one_strike(table: TypedTable) -> TypedTable:
    """A blotter may have `Fixed rate` for its swaps and `Strike` for its options."""
    columns = [c for c, cell in enumerate(table.header) if cell.word("trades") == "strike"]
    if len(columns) != 2 or len({each.qualifiers for c in columns if (each := table.header[c].column("trades"))}) > 1:
        return table
    first, second = columns
    if any(row[first].filled and row[second].filled for row in table.rows):
        return table
    source, address = [second if row[second].filled else first for row in table.rows], table.address
    table = table.with_columns({first: [row[c] for row, c in zip(table.rows, source, strict=True)]})
    table = replace(table, address=lambda r, c: address(r, source[r] if c == first else c))
    return table.select([c for c in range(len(table.header)) if c != second], merged=[second])


def with_plain_cells(table: TypedTable, notes: list[Note]) -> TypedTable:
    """Once the columns are named: notionals in full, and `Payer swaption` as a product and a side."""
    words = [cell.heading for cell in table.header]
    if "notional" in words:
        table = _with_full_notionals(table, words.index("notional"), notes)
    return _with_sides_apart(table, words.index("product")) if "product" in words else table


def _with_full_notionals(table: TypedTable, c: int, notes: list[Note]) -> TypedTable:
    header = table.header[c]
    scale = max((SCALES.get(word, 0) for word in header.qualifiers), default=0)

    def in_full(r: int, cell: TypedCell) -> TypedCell:
        if (amount := amount_with_scale(cell.value)) is not None:
            return typed(amount)
        if not scale or cell.bare_number is None:
            return cell
        if abs(cell.bare_number) * 10**scale >= LARGEST_NOTIONAL:
            cause = f"{show(cell.value)} is too large to be in units of {10**scale:,}, as its header says."
            raise LmmError(f"{cause} Correct one.", table.place(r, c))
        return typed(rescale(cell.bare_number, scale))

    if not scale and not any(row[c].is_text for row in table.rows):
        return table
    table = table.with_columns({c: [in_full(r, row[c]) for r, row in enumerate(table.rows)]})
    if not scale:
        return table
    notes.append(info(Subject(table.name, "notional"), f"notionals are in units of {10**scale:,}, as marked."))
    plain = typed(with_qualifiers("notional", (word for word in header.qualifiers if word not in SCALES)))
    return replace(table, header=(*table.header[:c], plain, *table.header[c + 1 :]))


def _with_sides_apart(table: TypedTable, c: int) -> TypedTable:
    parts = {cell: _side_and_product(cell) for cell in {row[c] for row in table.rows}}
    if not any(side for side, _ in parts.values()):
        return table
    address = table.address
    sides = SpareColumn.of("P/R", [parts[row[c]][0] for row in table.rows], lambda r: address(r, c))
    table = table.with_columns({c: [parts[row[c]][1] for row in table.rows]})
    return replace(table, set_aside=(*table.set_aside, sides))


def _side_and_product(cell: TypedCell) -> tuple[str | None, TypedCell]:
    sides = [word for word in cell.tokens if len(word) > 2 and direction(word) in ("payer", "receiver")]
    rest = "".join(word for word in cell.tokens if word not in sides)
    return (sides[0], typed(rest)) if len(sides) == 1 and rest in PRODUCT_SYNONYMS else (None, cell)
