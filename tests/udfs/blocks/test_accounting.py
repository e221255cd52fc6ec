"""Every filled cell of a block is used, or harmless, or draws a warning."""

import datetime as dt
import os
import random

import pytest

from lmm_xl import LmmError
from lmm_xl_udfs.blocks.accounting import accounted
from lmm_xl_udfs.blocks.book.trades import trade_rows
from lmm_xl_udfs.blocks.inputs import Inputs
from lmm_xl_udfs.blocks.scenarios import read_scenarios
from lmm_xl_udfs.cells.ranges import to_range
from lmm_xl_udfs.layout.vocabulary.blocks import LAYOUTS
from lmm_xl_udfs.layout.vocabulary.harmless import SCREEN_HEADERS, header_key, is_harmless
from lmm_xl_udfs.layout.vocabulary.headers import HEADER_SYNONYMS
from lmm_xl_udfs.layout.vocabulary.trade_terms import is_record
from support.markets import block, flat_market, run, settings, trades

TRIALS = int(os.environ.get("LMM_ACCOUNTING_TRIALS", "60"))  # for each table
SETTINGS = settings(conventions="EUR-6M", valuation_date=dt.date(2024, 1, 15), vol_type="lognormal")
QUOTES = [["instrument", "tenor", "rate (%)"], ["deposit", "6M", 3.1], ["swap", "5Y", 3.2], ["swap", "20Y", 3.3]]
MATRIX = [["expiry", "2Y", "5Y"], ["1Y", 0.21, 0.22], ["2Y", 0.22, 0.21], ["5Y", 0.2, 0.19]]
DAYS = [dt.date(2024, 1, day) for day in (8, 9, 10)]
YEARS = [dt.date(year, 1, 17) for year in (2025, 2029, 2044)]
TRADES = [
    ["trade", "product", "side", "start", "end", "strike", "notional"],
    ["a", "swap", "payer", "1Y", "5Y", 0.03, 1e6],
    ["b", "cap", None, "1Y", "5Y", 0.03, 1e6],
    ["c", "swaption", "receiver", "2Y", "7Y", 0.03, 1e6],
]


def listed(header, *columns):
    return [header, *map(list, zip(*columns, strict=True))]


TENORS, VOLS = ["1Y", "2Y", "5Y"], [0.21, 0.22, 0.2]
SPREAD, SPREADS = ["cms tenor", "second tenor", "strike"], (["10Y"] * 3, ["2Y"] * 3, ["0.25%"] * 3)
TABLES = {
    "curve of quotes": ("curve", QUOTES),
    "curve of factors": ("curve", listed(["date", "discount factor"], YEARS, [0.97, 0.86, 0.55])),
    "curve of zero rates": ("curve", listed(["time", "zero rate (%)"], [1, 5, 20], [3.1, 3.2, 3.3])),
    "curve of forwards": ("curve", listed(["start", "forward (%)"], ["0M", "5Y", "20Y"], [3.1, 3.2, 3.3])),
    "discount curve": ("discount curve", listed(QUOTES[0], ["OIS"] * 3, ["1Y", "5Y", "20Y"], [3.0, 3.1, 3.2])),
    "fixings": ("fixings", listed(["date", "rate (%)"], DAYS, [3.1, 3.11, 3.12])),
    "holidays": ("holidays", listed(["date"], YEARS)),
    "caps": ("caps", listed(["maturity", "vol"], TENORS, VOLS)),
    "caps by strike": ("caps", listed(["maturity", "2%", "4%"], TENORS, VOLS, VOLS)),
    "caplets": ("caplets", listed(["expiry", "vol"], TENORS, VOLS)),
    "caplets as a list": ("caplets", listed(["expiry", "strike", "vol"], TENORS, ["3%"] * 3, VOLS)),
    "swaptions": ("swaptions", MATRIX),
    "swaptions as a list": ("swaptions", listed(["expiry", "tenor", "vol"], TENORS, ["5Y"] * 3, VOLS)),
    "smiles": ("smiles", listed(["expiry", "tenor", "2%", "4%"], TENORS, ["5Y"] * 3, VOLS, VOLS)),
    "smiles as a list": ("smiles", listed(["expiry", "tenor", "strike", "vol"], TENORS, ["5Y"] * 3, ["4%"] * 3, VOLS)),
    "spread caps": ("spread options", listed(["maturity", *SPREAD, "price (bp)"], TENORS, *SPREADS, [5, 15, 60])),
    "single looks": ("spread options", listed(["expiry", *SPREAD, "vol (bp)"], TENORS, *SPREADS, [45, 42, 40])),
    "weights": ("weights", listed(MATRIX[0], TENORS, [1, 2, 3], [3, 2, 1])),
    "correlation": ("correlation", listed(["reset", *TENORS], TENORS, [1, 0.9, 0.8], [0.9, 1, 0.9], [0.8, 0.9, 1])),
    "history": ("history", listed(["date", "1Y", "5Y"], DAYS, [3.1, 3.12, 3.11], [3.2, 3.22, 3.23])),
    "trades": ("trades", TRADES),
    "schedules": ("schedules", listed(["trade", "date", "notional"], "abc", ["3Y"] * 3, [9e5, 8e5, 7e5])),
    "scenarios": ("scenarios", listed(["scenario", "block", "shift"], "abc", ["curves"] * 3, ["1bp", "2bp", "5bp"])),
}
OURS = sorted({word for synonyms in HEADER_SYNONYMS.values() for word in (*synonyms, *synonyms.values())})
OTHERS = [None, "shift", "end", "Zorblat", "Adj", "Spread (bp)", "Day count", "Currency", "Index", "Buy/Sell", "Margin"]
OTHERS += ["7Y", "3%", "Bid", "Ask", "notionl", "vol type", "weight", "from", "Status", "Ticker", "Counterparty"]
CELLS = [[0.37, 0.41, 0.43], [7, 11, 4], ["abc", "def", "ghi"], ["3Y", "4Y", "9Y"], ["USD"] * 3, [None, "x", None]]
CELLS += [[dt.date(year, 3, 9) for year in (2026, 2028, 2033)], [None, None, 2.5], [True, False, True]]


def reading(name, table, *more):
    """All that is read from a market with this table in it, and its warnings. Nothing is calibrated."""
    tables = {"curve": QUOTES, "swaptions": MATRIX, **({"trades": TRADES} if name == "schedules" else {}), name: table}
    ranges = [SETTINGS, *more, *([*block(key, *rows), [None] * 12] for key, rows in tables.items())]
    inputs = Inputs([to_range(rows) for rows in ranges])
    market, notes = inputs.market, inputs.log.notes
    if name in ("trades", "schedules"):
        rows = trade_rows(inputs, market.timeline)
        found, notes = [str(row.trade) for row in rows], [*notes, *(note for row in rows for note in row.notes)]
    elif name == "scenarios":
        with accounted(inputs.blocks.require(name), inputs.settings) as blocks:
            found = read_scenarios(blocks)
    elif name == "history":
        found = market.history and market.history.history.rates.tolist()
    elif name == "correlation":
        found = market.correlation and market.correlation.matrix.tolist()
    elif name == "fixings":
        found = {key: rate for rates in market.fixings_on(market.timeline) for key, rate in rates.items()}
    elif name == "spread options":
        found = repr(market.spreads)
    elif name == "holidays":
        found = market.timeline
    elif name.endswith("curve"):
        found = [
            float(curve.discount(t)) for curve in (market.curves.projection, market.curves.discounting) for t in (1, 9)
        ]
    else:
        found = market.all_quotes
    return found, {str(note) for note in notes if note.is_warning}


def with_column(table, header, cells, at=None):
    at = len(table[0]) if at is None else at
    return [[*row[:at], cell, *row[at:]] for row, cell in zip(table, [header, *cells], strict=True)]


def test_each_kind_of_block_has_a_table_here():
    kinds = {name for name in LAYOUTS if not name.startswith("expected")} - {"settings", "model"}
    assert {name for name, _ in TABLES.values()} == kinds


@pytest.mark.parametrize("kind", TABLES)
def test_a_further_column_changes_the_result_or_warns_or_is_refused(kind):
    name, table = TABLES[kind]
    plain, draw, silent = reading(name, table), random.Random(kind), []
    for _ in range(TRIALS):
        header, cells = draw.choice(draw.choice([OURS, OTHERS])), draw.choice(CELLS)
        at = draw.randint(0, len(table[0]))
        try:
            found = reading(name, with_column(table, header, cells, at))
        except LmmError as error:
            assert len(f"#LMM: {error}") <= 255, error
            continue
        if found == plain and not is_harmless(header) and not says_nothing(name, header, cells):
            silent.append((header, cells, at))
    assert not silent


def says_nothing(name, header, cells):
    """Row numbers under Index, and a trade's second name or its mark. A vendor's close beside a quote."""
    if name.endswith("curve") and header_key(header) in SCREEN_HEADERS:
        return True
    is_name = name in ("trades", "schedules") and HEADER_SYNONYMS["trades"].get(header) == "trade"
    is_name |= name == "trades" and is_record(header)
    return is_name or (str(header).lower() == "index" and cells == [7, 11, 4])


@pytest.mark.parametrize("kind", TABLES)
def test_a_harmless_or_an_ignored_column_changes_nothing_wherever_it_stands(kind):
    name, table = TABLES[kind]
    plain, ignored = reading(name, table), settings(ignore_columns="Desk code; Zorblat, x")
    for at in range(len(table[0]) + 1):
        for header in ("Book", "Comment", "Zorblat"):
            for cells in (["abc", None, "def"], [17, 5, 12]):
                assert reading(name, with_column(table, header, cells, at), ignored) == plain, (header, cells, at)


@pytest.mark.parametrize("kind", [kind for kind in TABLES if kind != "trades"])
def test_a_currency_or_an_index_must_agree_with_the_conventions(kind):
    name, table = TABLES[kind]
    plain = reading(name, table)
    for header, own, other in (("Ccy", "EUR", "USD"), ("Index", "EURIBOR 6M", "EUR-EURIBOR-3M")):
        assert reading(name, with_column(table, header, [own] * 3)) == plain
        found, warnings = reading(name, with_column(table, header, [own, other, own]))
        if (name, header) == ("fixings", "Index"):
            assert len(found) == 2  # the other rate's row is left out
        else:
            (text,) = warnings - plain[1]
            assert name in text and other in text


def test_a_warning_names_the_column_or_the_cell_and_the_remedy():
    (text,) = reading("curve", with_column(QUOTES, "Adj", ["a", "b", "c"]))[1]
    assert text.startswith("Warning: curve: the column under 'Adj' is not read.") and "'ignore columns'" in text
    (text,) = reading("curve", with_column(QUOTES, None, [None, "stale", None]))[1]
    assert "'stale' at row 4, column 4 has no header" in text
    (text,) = reading("curve", with_column(with_column(QUOTES, None, [None] * 3), "Basis", ["a", "b", "c"]))[1]
    assert "'Basis' is not read" in text
    assert not reading("curve", with_column(QUOTES, None, [None, "taken from the broker's screen", None]))[1]


def test_columns_to_ignore_add_up_over_ranges():
    table = with_column(with_column(QUOTES, "Adj", "abc"), "Flag", "abc")
    assert not reading("curve", table, settings(ignore_columns="adj"), settings(ignore_columns="FLAG"))[1]


def test_a_mid_must_lie_between_its_bid_and_ask():
    table = with_column(with_column([[*QUOTES[0][:2], "mid (%)"], *QUOTES[1:]], "bid", [3, 3.1, 3.2]), "ask", [3.4] * 3)
    assert reading("curve", table) == reading("curve", QUOTES)
    table[2][2] = 3.5
    (text,) = reading("curve", table)[1]
    assert "the mid at row 4, column 3 is used, but it is not between its bid and ask" in text


def test_a_column_that_the_block_reads_cannot_be_ignored():
    assert reading("trades", TRADES, settings(ignore_columns="strike, notional")) == reading("trades", TRADES)


def test_a_second_cell_beside_a_setting_is_not_dropped():
    (text,) = reading("curve", QUOTES, block("settings", ["calendar", "TARGET", "London"]))[1]
    assert "'London' beside 'calendar'" in text
    for rows in ([["calendar", "TARGET", "as in the confirmation"]], [["key", "value", "comment"], ["seed", 2, "any"]]):
        assert not reading("curve", QUOTES, block("settings", *rows))[1]


def test_results_come_back_clean_and_keep_their_note():
    market = [*SETTINGS, *block("curve", *QUOTES), *block("caps", *TABLES["caps"][1])]
    for name, function in (("curve", "BOOTSTRAP"), ("caplets", "STRIP_CAPLETS")):
        result = run(function, market)
        result = with_column(result, "note", ["checked"] * (len(result) - 1)) if "note" not in result[0] else result
        assert not reading(name, result)[1]
        assert "note" in Inputs([to_range(result)]).blocks.one(name).header


def test_columns_can_be_ignored_beside_a_model():
    model, book = (
        run("CALIBRATE", [*flat_market(), [None] * 4]),
        trades(["cap", None, "1Y", "5Y", 0.05, "x"], columns=["Flag"]),
    )
    assert run("PRICE", model, book)[1][3].startswith("Warning: the column under 'Flag'")
    assert run("PRICE", model, book, settings(ignore_columns="flag"))[1][3] == "Closed form. 'notional' is 1."


def test_a_column_of_scenarios_that_is_not_read_shows_in_their_rows():
    shifts = block("scenarios", ["scenario", "block", "shift", "until"], ["up", "curves", "1bp", "2Y"])
    table = run("SCENARIOS", [*flat_market(), [None] * 4], trades(["cap", None, "1Y", "5Y", 0.05]), shifts)
    assert table[1][-1].startswith("Warning: scenarios: the column under 'until' is not read.")
