"""Each pass of reading on its own, and the seams between them."""

import ast
import datetime as dt
import gc
from pathlib import Path

import pytest

from lmm_xl.diagnostics import Level, LmmError
from lmm_xl_udfs import layout
from lmm_xl_udfs.cells.ranges import NA, to_range
from lmm_xl_udfs.layout.cell_types import EMPTY, PADDING, TypedRange, typed
from lmm_xl_udfs.layout.passes import find_blocks, read_blocks
from lmm_xl_udfs.layout.tables.header_rows import RULES, HeaderRow, block_with_header

CURVE = [["Yield curve"], ["Type", "Term", "Par rate (%)"], ["Depo", "3M", "7,1"], ["IRS", "2Y", "7,25"]]
# A header for each rule, in the rules' order.
HEADERS = [
    ("Trade ID, Pay date, Amount", "expected cash flows"),
    ("type, direction, fixed rate", "trades"),
    ("trade, date, notional", "schedules"),
    ("scenario, block, shift", "scenarios"),
    ("trade, npv", "expected prices"),
    ("expiry, cms tenor, second tenor, strike, vol", "spread options"),
    ("type, term, quote", "curve"),
    ("date, df", "curve"),
    ("start, fwd", "curve"),
    ("instrument, expiry, tenor, vol", None),
    ("expiry, tenor, offset, vol", "smiles"),
    ("expiry, tenor, vol", "swaptions"),
    ("cap tenor, vol", "caps"),
    ("term, caplet vol", "caplets"),
    ("maturity, vol", "caps"),
    ("expiry, vol", "caplets"),
    ("term, vol", None),
    ("reset, 1Y, 2Y", "correlation"),
    ("date, 1Y, 2Y", "history"),
    ("expiry, 1Y, 2Y", "swaptions"),
    ("date, SOFR", "fixings"),
]


def test_a_cell_may_be_several_things():
    assert typed(2.0).is_number and typed(2.0).tenor.years == 2 and not typed(2.0).is_date
    assert typed(40178.0).is_date and typed(dt.date(2009, 12, 31)).is_date and typed("31 Dec 2009").is_date
    assert typed("5Y bid").axis == "tenor" and typed("5Y bid").tenor is None
    assert typed("Swaps").title.holds == typed("Swaps").instrument == "swap"
    assert [typed("Expiry").word(name) for name in ("caps", "caplets", "trades")] == ["maturity", "expiry", ""]
    assert typed(True).filled and not typed(True).is_number


def test_equal_texts_are_typed_once_however_many_there_are():
    cells = TypedRange(to_range([[f"T{i % 10_000}"] for i in range(20_000)]))
    assert len({id(row[0]) for row in cells.rows}) == 10_000


def test_padding_is_kept_but_looks_empty():
    cells = TypedRange(to_range([[NA, 1.0, True]]))
    assert cells.rows[0][0] is PADDING and cells.at(0, 0) is cells.at(-1, 1) is cells.at(0, 3) is EMPTY
    assert cells.first_filled == (0, 1) and cells.at(0, 2).value is True


def test_each_rule_decides_some_header():
    for (text, name), (rule, _) in zip(HEADERS, RULES, strict=True):
        cells = [typed(word) for word in text.split(", ")]
        assert block_with_header(cells) == name
        assert next(fits for fits, _ in RULES if fits(HeaderRow(cells))) is rule


def test_only_the_third_pass_changes_cells():
    (found,) = find_blocks(to_range(CURVE), "the range", [])
    assert [list(row) for row in (found.header, *found.rows)] == CURVE[1:]
    (block,) = read_blocks([to_range(CURVE)], []).blocks
    assert block.header == ("instrument", "tenor", "rate (%)")
    assert block.rows == (("deposit", "3M", 7.1), ("swap", "2Y", 7.25))


def test_notes_name_their_block_and_column():
    notes = []
    read_blocks([to_range([["caplets"], ["Term", "vol"], ["1Y", 0.2]])], notes)
    assert [(note.level, note.subject.block, note.subject.item) for note in notes] == [
        (Level.WARNING, "caplets", "expiry"),
        (Level.INFO, "caplets", "expiry"),
    ]


@pytest.mark.parametrize("enabled", [True, False])
def test_the_garbage_collector_is_left_as_it_was(enabled):
    (gc.enable if enabled else gc.disable)()
    try:
        with pytest.raises(LmmError):
            read_blocks([to_range([[1.0, 2.0]])], [])
        assert gc.isenabled() is enabled
    finally:
        gc.enable()


def test_later_passes_parse_no_text():
    parsers = {"re", "squash", "heading", "tokens", "split_qualifiers", "setting_key", "title", "axis", "instrument"}
    parsers |= {"parse_number", "parse_tenor", "is_number", "bare_number", "date_readings", "number_readings"}
    root = Path(layout.__file__).parent
    for path in (*root.glob("tables/*.py"), *root.glob("columns/*.py")):
        imported = {node.name for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.alias)}
        assert not imported & parsers, path.name
