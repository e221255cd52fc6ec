"""Trades as a desk's blotter has them: positions, currencies, indices, terms that we assume, and ids."""

import datetime as dt

import pytest

from lmm_xl_udfs import read_range
from lmm_xl_udfs.cells.ranges import NA
from support.markets import block, flat_market, refusal, run, settings, trades

TODAY = dt.date(2024, 1, 15)
SWAP, CAP = ["swap", "payer", "2Y", "7Y", 0.03], ["cap", None, "2Y", "7Y", 0.03]
SWAPTION, BERMUDAN = (["swaption", *SWAP[1:]], ["bermudan", *SWAP[1:]])
QUICK = settings(paths=1024)


def model_in(conventions, period):
    rows = flat_market(
        0.03, conventions=conventions, valuation_date=TODAY, period=period, vol_type="lognormal", factors=1
    )
    return run("CALIBRATE", [*rows, [None] * 4])


@pytest.fixture(scope="module")
def eur():
    return model_in("EUR-6M", "6M")


def beside_plain(model, trade, **columns):
    """The rows of a trade with these further cells, and of the same trade with them blank."""
    headers = [header.replace("_", " ") for header in columns]
    return run("PRICE", model, trades([*trade, *columns.values()], trade, columns=headers), QUICK)[1:]


@pytest.mark.parametrize(
    ("header", "cell", "sign"),
    [
        ("position", "short", -1),
        ("Long Short", "Long", 1),
        ("Buy/Sell", "Sell", -1),
        ("B/S", "B", 1),
        ("L/S", "S", -1),
        ("Direction", "Sold", -1),
        ("Direction", "Short payer", -1),
        ("Position (L/S)", -1, -1),
    ],
)
def test_short_reverses_the_sign(eur, header, cell, sign):
    row, plain = beside_plain(eur, SWAPTION, **{header: cell})
    assert row[1:] == [sign * plain[1], *plain[2:]]


def test_sides_and_positions_are_told_apart_by_their_words(eur):
    header = ["trade", "product", "Side", "Pay/Rec", "start", "end", "strike"]
    rows = [["a", "swaption", "Sell", "Pay", *SWAP[2:]], ["b", "cap", "Sell", None, *SWAP[2:]]]
    rows += [["c", "swaption", "receiver", "Pay", *SWAP[2:]]]
    found = run("PRICE", eur, block("trades", header, *rows), QUICK)[1:]
    plain = run("PRICE", eur, trades(SWAPTION, CAP), QUICK)[1:]
    assert [row[1] for row in found] == [-plain[0][1], -plain[1][1], NA]
    assert "its side is both 'receiver' and 'payer'" in found[2][3]


def test_what_short_could_also_mean_is_said(eur):
    row, plain = beside_plain(eur, CAP, position="short", notional=-1)
    assert row[1] == -plain[1] and row[3].startswith("Warning: it is short and its notional is negative")
    assert "a negative notional is short" in beside_plain(eur, CAP, position="long", notional=-1)[0][3]
    row, plain = beside_plain(eur, SWAP, position="sell")
    assert row[1] == -plain[1] and row[3].startswith("Warning: a short payer is priced as a receiver.")
    row, plain = beside_plain(eur, BERMUDAN, position="sell")
    assert row[1] == -plain[1] and "Short, so the bounds are reversed" in row[3]
    assert run("PRICE", eur, trades(["floor", "pay", *CAP[2:]]))[1][3].startswith("Warning: 'side' is not used")


@pytest.mark.parametrize(
    ("trade", "header", "assumed", "other"),
    [
        (CAP, "Buy/Sell", "Buy", "-"),
        (CAP, "Position", 1, NA),
        (CAP, "Ccy", "eur", "USD"),
        (CAP, "Index", "EUR-EURIBOR-6M", "EURIBOR3M"),
        (CAP, "Floating rate option", "6M Euribor", "ESTR"),
        (CAP, "Type", "Vanilla", "Collar"),
        (CAP, "Expiry", "7Y", "5Y"),
        (SWAP, "Amortisation", "Bullet", "Linear"),
        (SWAP, "Payment lag", "0D", 2),
        (SWAP, "Lookback", "none", 5),
        (SWAP, "Compounding", "None", "Flat"),
        (SWAP, "In arrears", False, True),
        (SWAP, "Callable", "N", "Y"),
        (SWAP, "Floor", "n/a", 0),
        (SWAP, "Coupon", "3%", "MAX(0, 8% - RATE)"),
        (SWAP, "BDC", "Mod. Following", "Preceding"),
        (SWAP, "Calendar", "EUTA", "London"),
        (SWAP, "Quantity", 1, 10),
        (SWAP, "Fixed rate", 0.03, 0.04),
        (SWAP, "Margn", None, 0.01),
        (SWAPTION, "Postion", None, "Short"),
        (SWAPTION, "Exercise style", "European", "American"),
        (SWAPTION, "First call date", "19/01/2026", "19/01/2029"),
        (SWAPTION, "Call frequency", "none", "6M"),
        (BERMUDAN, "Exercise style", "Berm", "European"),
        (["floor", *CAP[1:]], "Cap/Floor", "Floor", "Cap"),
        (CAP, "Settlement", "Cash", "Par yield"),
        (CAP, "Fixed Freq", "n/a", "Annual"),
        (CAP, "Fixed day count", "ACT/360", "30/360"),
        (CAP, "Margin (bp)", 0, 50),
        (CAP, "Notice", "2BD", 10),
        (SWAP, "Index tenor", "6M", "3M"),
        (SWAP, "Fixing lag", 2, 0),
        (SWAP, "Observation shift", 0, 2),
        (SWAP, "Step up", "N", "Y"),
        (SWAP, "Coupon", "Fixed", "Inverse"),
        (SWAPTION, "Option type", "Payer", "Receiver"),
    ],
)
def test_a_term_fails_its_own_row_unless_it_is_the_one_assumed(eur, trade, header, assumed, other):
    book = trades([*trade, assumed], [*trade, other], trade, columns=[header])
    agreeing, failed, plain = run("PRICE", eur, book, QUICK)[1:]
    assert agreeing[1:] == plain[1:] and not plain[3].startswith(("Warning", "#LMM"))
    assert failed[1] == NA and failed[3].startswith("#LMM: trades, #2, ") and not failed[3].endswith("...")


@pytest.mark.parametrize(("header", "cell"), [("Zorblat", "x"), ("Zorblat", 3), (None, "Sell"), (None, 3)])
def test_an_unknown_column_warns_only_where_it_is_filled(eur, header, cell):
    book = trades([*CAP, cell], CAP, columns=[header])
    row, plain = run("PRICE", eur, book)[1:]
    assert row[1] == plain[1] and row[3].startswith("Warning: the column ") and "Warning" not in plain[3]


def test_a_term_is_read_past_an_empty_column(eur):
    row, plain = run("PRICE", eur, trades([*CAP, None, "Sell"], CAP, columns=[None, "Buy/Sell"]))[1:]
    assert row[1] == -plain[1]


def test_a_term_can_be_declared_harmless(eur):
    book = trades([*CAP, 5000, "x"], CAP, columns=["Premium", "Notionals"])
    row, plain = run("PRICE", eur, book, settings(ignore_columns="premium; notionals"))[1:]
    assert row[1:] == plain[1:]
    assert "Did you mean 'notional'?" in refusal("PRICE", eur, book)


def test_a_currency_in_a_header_speaks_for_every_row(eur):
    assert "'USD' is not EUR" in beside_plain(eur, CAP, **{"notional (USD)": 1})[0][3]


def test_the_simple_conventions_cannot_check_a_currency():
    row, plain = beside_plain([*flat_market(), [None] * 4], CAP, currency="EUR")
    assert row[1] == plain[1] and row[3].startswith("Warning: EUR cannot be checked") and "Warning" not in plain[3]


def test_ids_that_look_like_numbers_come_back_as_typed(eur, tmp_path):
    ids = [
        "00123",
        "123",
        "12E3",
        "1.10",
        "1.1",
        "202606150000000001",
        "202606150000000002",
        "12345678901",
        "12345678902",
    ]
    rows = [f"{name},swap,payer,1Y,5Y,0.0{digit},1e6\n" for digit, name in enumerate(ids, 1)]
    book, marks = tmp_path / "book.csv", tmp_path / "marks.csv"
    book.write_text("trade,product,side,start,end,strike,notional\n" + "".join(rows[:4]) + "\n" + "".join(rows[4:]))
    table = run("PRICE", eur, read_range(book))[1:]
    assert [name if isinstance(name, str) else f"{name:.0f}" for name, *_ in table] == ids
    marks.write_text("trade,price\n" + "".join(f"{name},{row[1]:.2f}\n" for name, row in zip(ids, table, strict=True)))
    found = dict(run("PART", run("VALIDATE", eur, read_range(book), read_range(marks)), "summary"))
    assert found["conclusion"].startswith("All 9 numbers that were compared agree")


def test_a_sum_under_the_trades_is_no_trade(eur):
    header, row = ["trade", "product", "start", "end", "strike", "notional"], ["a", "cap", *CAP[2:]]
    (found,) = run("PRICE", eur, block("trades", header, [*row, "2500-"], ["Total", *[None] * 4, -2500]))[1:]
    assert found[1] == pytest.approx(-2500 * run("PRICE", eur, trades(CAP))[1][1])


def test_a_blank_notional_among_filled_ones_is_warned_of(eur):
    header, row = ["trade", "product", "start", "end", "strike", "notional"], ["a", "cap", *CAP[2:]]
    filled, blank = run("PRICE", eur, block("trades", header, [*row, 2500], ["b", *row[1:], None]))[1:]
    assert "Warning: other trades have a notional" in blank[3] and "notional" not in filled[3]


def test_a_word_in_full_width_letters_is_read(eur):
    wide = "".join(chr(ord(letter) + 0xFEE0) for letter in "Sell")
    (found,) = run("PRICE", eur, trades([*CAP, wide], columns=["Buy/Sell"]))[1:]
    assert found[1] == -run("PRICE", eur, trades(CAP))[1][1]


def test_a_row_of_units_under_the_header_is_applied_or_refused(eur):
    header, row = ["trade", "product", "start", "end", "strike", "notional"], ["a", "cap", "2Y", "7Y", 300, 1]
    (found,) = run("PRICE", eur, block("trades", header, [None, None, "-", "-", "bp", "EUR"], row))[1:]
    assert found[1] == run("PRICE", eur, trades(CAP))[1][1]
    (large,) = run("PRICE", eur, block("trades", header, [*[None] * 4, "bp", "millions"], row))[1:]
    assert large[1] == pytest.approx(1e6 * found[1], rel=1e-12)
    assert "(days) is not understood" in refusal("PRICE", eur, block("trades", header, [*[None] * 5, "days"], row))


def test_a_sold_trade_and_an_ignored_column_serve_validation_and_pnl():
    market = [*flat_market(), [None] * 4]
    book = trades([*CAP, "Sell", "x"], columns=["Buy/Sell", "Region"]) + settings(ignore_columns="Region; Flag")
    ((_, price, _, note),) = run("PRICE", market, book)[1:]
    marks = block("expected prices", ["trade", "price"], ["#1", round(price, 6)])
    assert price < 0 and "Warning" not in note
    assert "agree" in dict(run("PART", run("VALIDATE", market, book, marks), "summary"))["conclusion"]
    assert "Region" not in str(run("PNL", market, [*flat_market(0.051), [None] * 4], book))
