"""Reading the trades block."""

import datetime as dt

import pytest

from lmm_xl_udfs.cells.ranges import NA
from support.markets import block, changed, flat_market, padded, prices, refusal, run, sample, settings, trades

MARKET = flat_market(valuation_date="2024-01-15")
GOOD = ["cap", None, "3M", "5Y", 0.05]
COLUMNS = ["notional", "tenor", "spread", "cms tenor"]


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        (["range accrual", None, "1Y", "5Y", 0.05], "product: 'range accrual' is not a product"),
        (["swaptoin", "payer", "1Y", "5Y", 0.05], "Did you mean 'swaption'?"),
        (["cap", None, "1Y", "11Y", 0.05], "up to 11 years, and the model's horizon is 10Y"),
        (["cms cap", None, "1Y", "5Y", 0.05, 1, None, None, "10Y"], "the model's horizon is 10Y"),
        (["cap", None, "9Y10M", "10Y", 0.05], "a fixing after the model's last"),
        (["cms cap", None, "1Y", "5Y", 0.05], "needs a 'cms tenor'"),
        (["swaption", None, "1Y", "5Y", 0.05], "needs a 'side'"),
        (["swaption", "long", "1Y", "5Y", 0.05], "needs a 'side'"),
        (["swaption", "call", "1Y", "5Y", 0.05], "side: 'call' is not a choice"),
        (["cap", None, "1Y", "5Y", None], "needs a 'strike'"),
        (["cap", None, "1Y", "5Y", "#REF!"], "strike: #REF! is not a strike"),
        (["cap", None, "1Y", "5Y", 0.5], "could be a decimal or in percent"),
        (["cap", None, "5Y", "1Y", 0.05], "does not end after it starts"),
        (["cap", None, "1Y", None, 0.05], "it has no 'end'"),
        (["cap", None, "1Y", "5Y", 0.05, 1, "5Y"], "'end' is not 'tenor' after 'start'"),
        (["cap", None, "1Y", "5Y", 0.05, "10x"], "notional: '10x' is not a number"),
        (["cap", None, dt.date(2023, 1, 20), dt.date(2026, 1, 20), 0.05], "the fixing of 2023-10-20 is missing"),
        (["cap", "lent", "1Y", "5Y", 0.05], "side: 'lent' is not a choice"),
        (["ratchet cap", None, "0M", "5Y", None], "the fixing of 2023-10-15 is missing"),
        (["ratchet cap", None, "1Y", "5Y", None, 1, None, 10], "spread: the unit of 10 is in doubt"),
    ],
)
def test_a_bad_trade_leaves_the_others_priced(row, expected):
    bad, good = run("PRICE", MARKET, trades(row, GOOD, columns=COLUMNS))[1:]
    assert bad[1:3] == [NA, NA] and bad[3].startswith("#LMM: trades, #1") and expected in bad[3]
    assert good[1] == prices(MARKET, trades(GOOD))[0]


def test_every_spelling_of_a_trade_gives_one_price():
    header = ["Trade", "Product", "Side", "Start", "End", "Tenor", "Strike (%)", "Notional", "Desk"]
    rows = [
        ["caps", "Swaption", "Payer", "1Y", "6Y", None, 3.5, 1, "a name that is a block's"],
        [7, "swaption", "payer", 1, None, "5Y", "350bp", 1],
        [],
        ["=1+1", "swaption", "payer", dt.date(2006, 1, 25), "2011-01-25", None, "3.5%", 1],
        [None, "swaption", "payer", 38742, None, 5, 3.5, -2],
    ]
    table = run("PRICE", sample("EUR"), block("trades", header, *rows), settings(paths=1024))[1:]
    assert [row[0] for row in table] == ["caps", 7, "=1+1", "row 4"]
    assert [row[1:3] for row in table] == [table[0][1:3]] * 3 + [[-2 * table[0][1], 2 * table[0][2]]]


def test_headings_and_columns_may_be_named_like_blocks():
    header = ["book", "trade", "product", "start", "end", "strike", "curve", "notes", "trader", "notional (ZAR)"]
    row = ["caps", "a", "cap", "3M", "5Y", 0.05, "JIBAR", "model", "desk", 1e6]
    rows = block("trades", header, ["Caps"], row, [], ["Swaptions"], row)
    assert prices(rows + MARKET)[0] == pytest.approx([1e6 * prices(MARKET, trades(GOOD))[0][0]] * 2)


def test_a_bare_spread_or_target_is_echoed_or_refused():
    book = [["ratchet cap", None, "3M", "5Y", None, spread] for spread in (0.01, 0.25)]
    book += [["tarn", "payer", "3M", "5Y", 10, None, target] for target in (1, 12)]
    notes = [row[3] for row in run("PRICE", padded(MARKET), trades(*book, columns=["spread", "target"]))[1:]]
    assert "unit of 0.01 is in doubt" in notes[0] and "'spread' is 0.25%" in notes[1]
    assert "unit of 1 is in doubt" in notes[2] and "'target' is 12%" in notes[3]


def test_a_tenor_counts_from_the_date_as_typed():
    """The start is 25 June moved off a weekend."""
    swap = ["swap", "payer", "2005-06-27", None, 0.06, "5Y"]
    found = prices(sample("EUR"), trades(swap, [*swap[:3], "2010-06-27", 0.06], columns=["tenor"]))[0]
    assert found[0] == found[1]


def test_a_smile_in_the_quotes_is_pointed_out():
    market = sample("EUR", "settings", "curve") + block("caps", ["maturity", "2%", "5%"], ["5Y", 0.25, 0.2])
    for source in (market, run("CALIBRATE", market)):
        bermudan = trades(["bermudan", "payer", "1Y", "3Y", 0.03])
        assert "the quotes have a smile" in run("PRICE", source, bermudan, settings(paths=1024))[1][3]


def test_a_strike_in_another_unit_is_not_priced():
    first, second = run("PRICE", MARKET, trades(GOOD, ["cap", None, "3M", "5Y", 5]))[1:]
    assert "0.05 could be a decimal or in percent" in first[3] and second[1] == prices(MARKET, trades(GOOD))[0]


def test_what_is_assumed_or_ignored_is_beside_the_price():
    ((*_, note),) = run("PRICE", MARKET, trades(["floor", "payer", "3M", "5Y", "ATM"]))[1:]
    assert "ATM is 5.0000%" in note and "'side' is not used" in note and "'notional' is 1" in note
    ((*_, note),) = run("PRICE", run("CALIBRATE", MARKET), trades(GOOD), settings(factors=1))[1:]
    assert note.startswith("Warning: it is priced on the model block, so these are not used: factors.")
    ((*_, note),) = run(
        "PRICE", changed(sample("EUR"), ["5Y", 0.182], 5, 0.251), trades(["cap", None, "3M", "9Y", 0.05])
    )[1:]
    assert note.startswith("Warning: swaptions, 5Y, 5Y: 25.1% is out of line")
    assumed = str(run("NOTES", MARKET, trades(GOOD)))
    assert "paths = 65536" in assumed and "seed = 1" in assumed


@pytest.mark.parametrize(
    ("ranges", "expected"),
    [
        ([MARKET], "there is no 'trades' block"),
        ([trades(GOOD)], "there is no 'model' block, nor vols"),
        ([MARKET, trades([*GOOD, 1e6], columns=["notionl"])], "Did you mean 'notional'?"),
        ([MARKET, trades([*GOOD, 10], columns=["notional (lots)"])], "(lots) is not understood"),
        ([MARKET, trades(GOOD), settings(paths=5)], "settings, paths: 5 is not a whole number from 100"),
    ],
)
def test_what_stops_the_whole_table(ranges, expected):
    assert expected in refusal("PRICE", *ranges)


def test_a_model_of_another_day_is_refused():
    text = refusal("PRICE", run("CALIBRATE", MARKET), trades(GOOD), settings(valuation_date="2024-01-16"))
    assert "the model is of 2024-01-15" in text
