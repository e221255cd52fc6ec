"""LMM_VALIDATE on books that QuantLib marks: each cause, the guards against chance, and their cash flows."""

import datetime as dt
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from lmm_xl_udfs.validation.book.slips import date_slips, number_slips
from support.marked_books import OWN, Error, MarkedBook, score, table, with_errors, with_noise
from support.markets import block, flat_market, padded, run, sample, settings, summary, trades
from support.quantlib_desk import RULES, Deal

SEEDS = range(300, 312)


def scored(book):
    return score(book, run("VALIDATE", book.sheet()))


def small_book(*errors, market="EUR-6M"):
    """Five swaps and a swaption, marked to the unit."""
    book = MarkedBook(4, [], 1, market)
    today, level = book.desk.today, round(book.desk.swaps[4], 1) / 100

    def deal(product, side, first, last, strike=level):
        dates = (dt.date(today.year + years, 3, 10) for years in (first, last))
        return Deal(product, side, *dates, round(strike, 4), 5e7)

    book.deals = [
        deal("swap", "payer", -1, 6, level - 0.004),
        deal("swap", "receiver", 1, 11),
        deal("swap", "payer", 2, 7),
    ]
    book.deals += [deal("swap", "payer", -2, 3), deal("swap", "receiver", 1, 16), deal("swaption", "payer", 3, 8)]
    book.desk, book.decimals = replace(book.desk, has_smile=False), 0
    book.errors = [Error("", None, changes, trade) for trade, changes in errors]
    return book


def marks_and_causes(*ranges):
    result = run("VALIDATE", *ranges)
    return summary(result), table(result, "marks"), table(result, "causes")


@pytest.mark.parametrize("market", RULES)
def test_a_sound_system_agrees(market):
    assert summary(run("VALIDATE", MarkedBook(1, [], 30, market).sheet()))["verdict"] == "agrees"


def test_seeded_books_with_hidden_errors():
    counts = sum((scored(with_errors(seed))[0] for seed in SEEDS), Counter())
    assert counts["errors"] > 10 and counts["errors right"] >= 0.9 * counts["errors"]
    assert counts["unknown right"] == counts["unknown"] > 0 and not counts["blamed"]


def test_noise_is_never_explained():
    counts = sum((scored(with_noise(seed))[0] for seed in SEEDS[:3]), Counter())
    assert counts["noise right"] == counts["noise"] > 0 and not counts["blamed"]


@pytest.mark.parametrize("first", range(0, len(OWN), 4))
def test_each_error_in_one_trade_is_named(first):
    book = MarkedBook(6, [], 50, "EUR-6M")
    book.desk, book.decimals = replace(book.desk, has_smile=False), 2
    for kind in list(OWN)[first : first + 4]:
        book.hide(kind)
    counts, faults = scored(book)
    assert len(book.errors) == 4 and counts["errors"] >= 3 and not faults


@pytest.mark.parametrize("shared", ["convention", "quote", "stale date", "single curve"])
def test_a_shared_cause_is_named_beside_errors_in_single_trades(shared):
    book = MarkedBook(7, [shared, "sign", "strike"], 12, "EUR-6M")
    counts, faults = scored(book)
    assert counts["errors"] == 3 and counts["explained"] and not faults


def test_two_mistyped_quotes_are_solved_to_their_digits_with_their_cells():
    book = small_book()
    book.deals += MarkedBook(4, [], 10, "EUR-6M").deals
    rates = list(book.desk.swaps)
    rates[4], rates[6] = round(rates[4] + 0.037, 3), round(rates[6] - 0.2, 3)  # the first is no simple slip
    book.errors = [Error("quote", None, {"swaps": tuple(rates)})]
    sheet = book.sheet()
    found, marks, causes = marks_and_causes(sheet)
    rows = {row[1]: r for r, row in enumerate(sheet, 1) if row[0] == "swap"}
    assert found["verdict"] == "explained"
    assert sorted((cause["cause"], cause["cell"].split()[-1]) for cause in causes) == [
        (f"their quote for curve, swap {n}Y is {rates[i]:g}, not {book.desk.swaps[i]:g}", "3")
        for i, n in ((6, 10), (4, 5))
    ]
    assert all(str(rows[tenor]) in str([cause["cell"] for cause in causes]) for tenor in ("5Y", "10Y"))
    explained = sum(mark["difference"] for mark in marks if mark["status"] == "explained")
    assert sum(cause["amount"] for cause in causes) == pytest.approx(explained, rel=0.01)


def test_trades_with_one_error_share_its_cause():
    wrong = {"fixed_day_count": "ACT/360"}
    _, _, causes = marks_and_causes(small_book((0, wrong), (4, wrong)).sheet())
    assert [(cause["cause"], cause["trades"]) for cause in causes] == [("their fixed leg accrues ACT/360", "T0, T4")]


def test_two_causes_that_fit_equally_are_both_given():
    _, marks, _ = marks_and_causes(small_book((1, {"spread": 0.001}), market="ZAR").sheet())
    assert "spread of 10 bp" in marks[1]["cause"] and "; or " in marks[1]["cause"] and "strike is" in marks[1]["cause"]


def test_a_strike_that_no_slip_gives_is_unexplained_and_its_rate_is_implied():
    book = small_book()
    book = small_book((1, {"strike": book.deals[1].strike + 0.001234}), (5, {"vol_markup": 3.21}))
    found, marks, causes = marks_and_causes(book.sheet())
    assert (found["verdict"], found["trades unexplained"], causes) == ("differs", 2, [])
    assert [(marks[i]["implies"], marks[i]["implied less ours (bp)"]) for i in (1, 5)] == [
        ("rate", pytest.approx(-12.34, abs=1e-3)),
        ("normal vol", pytest.approx(3.21, abs=1e-2)),
    ]


def test_marks_in_round_thousands_agree_but_cannot_prove_a_small_slip():
    book = small_book()
    book = small_book((2, {"strike": book.deals[2].strike + 0.0003}))
    exact = book.marks(book.errors)
    assert marks_and_causes(book.sheet(exact.round()))[0]["verdict"] == "explained"
    _, marks, _ = marks_and_causes(book.sheet(exact.round(-3)))
    assert [mark["status"] for mark in marks] == ["agrees"] * 2 + ["unexplained"] + ["agrees"] * 3
    assert "could be chance: their strike" in marks_and_causes(book.sheet(exact.round(-2)))[1][2]["cause"]


def test_a_mark_of_zero_is_not_put_down_to_a_vol_that_makes_the_option_worthless():
    book = small_book()
    book.deals[5] = replace(book.deals[5], strike=book.deals[5].strike + 0.01)
    found, marks, causes = marks_and_causes(book.sheet(book.marks([]).round() * [1, 1, 1, 1, 1, 0]))
    assert (found["verdict"], causes) == ("differs", []) and "had not priced it" in marks[5]["cause"]


def test_a_sign_is_hinted_at_among_marks_from_a_curve_that_is_built_another_way():
    book = small_book((1, {"notional": -5e7}))
    sheet = book.sheet((book.marks(book.errors) + np.array([7100, -9300, -5200, 3900, 16_400, 0])).round())
    result = run("VALIDATE", sheet)
    marks = table(result, "marks")
    assert summary(result)["verdict"] == "differs" and not table(result, "causes")
    assert "most of it: their mark has the other sign" in marks[1]["cause"]
    assert any("curve may be built another way" in str(row[0]) for row in result)


def test_a_shared_cause_that_leaves_most_of_its_marks_unexplained_is_only_perhaps():
    book = MarkedBook(7, [], 20, "EUR-6M")
    right, single = book.marks([]), book.marks([Error("single curve", None, {"ois": ()})])
    settled = settings(price_tolerance=1)
    nearly = single + (single - right) * 0.002 * np.sin(np.arange(len(right)))
    for marks, start in ((single, "they use a single curve"), (nearly, "perhaps they use a single curve")):
        assert marks_and_causes(book.sheet(marks.round(2)), settled)[2][0]["cause"].startswith(start)


def test_a_change_that_would_spoil_other_marks_is_not_offered():
    """Two trades are marked on another 10Y quote, but others that depend on it are not."""
    book = small_book()
    book.deals += [replace(deal, notional=2e7) for deal in book.deals]
    rates = tuple(rate + 0.1 * (i == 6) for i, rate in enumerate(book.desk.swaps))
    right, wrong = book.marks([]), book.marks([Error("quote", None, {"swaps": rates})])
    found, _, causes = marks_and_causes(book.sheet(np.append(wrong[:6], right[6:]).round()))
    assert found["verdict"] == "differs" and not causes


def test_the_units_of_a_whole_book_beside_an_error():
    book = small_book((3, {"notional": -5e7}))
    found, _, causes = marks_and_causes(book.sheet((book.marks(book.errors) / 1000).round(2)))
    assert found["verdict"] == "explained"
    assert [(cause["cause"][:29], cause["count"]) for cause in causes] == [
        ("each price is in thousands", 6),
        ("their mark has the other sign", 1),
    ]


def test_marks_headed_clean_are_compared_with_clean_values():
    def headed_clean(book):
        return [["clean PV" if cell == "mark" else cell for cell in row] for row in book.sheet()]

    clean = small_book((0, {"clean": True}), (3, {"clean": True}))
    assert marks_and_causes(headed_clean(clean))[0]["verdict"] == "agrees"
    assert "headed clean, but is dirty" in marks_and_causes(headed_clean(small_book()))[2][0]["cause"]


def test_a_trade_with_no_price_or_no_mark_is_not_passed():
    sheet = small_book().sheet()
    row = next(row for row in sheet if row[0] == "T1")
    row[10] = None
    assert marks_and_causes(sheet)[0]["verdict"] == "incomplete"
    row[10], row[4] = 5.0, dt.date(2099, 1, 5)
    found, marks, _ = marks_and_causes(sheet)
    assert (found["verdict"], marks[1]["status"]) == ("differs", "not compared") and "curve" in marks[1]["cause"]


def test_a_mark_on_a_matured_trade_is_told_so():
    book = small_book()
    sheet = book.sheet()
    next(row for row in sheet if row[0] == "T3")[4] = book.desk.today - dt.timedelta(30)
    assert "last payment" in marks_and_causes(sheet)[1][3]["cause"]


def test_their_cash_flows():
    sheet = small_book().sheet()
    ours = [
        [row[0], row[1], row[5], round(row[9], 2)] for row in run("CASHFLOWS", sheet, settings(engine="market"))[1:]
    ]
    swap = [row for row in ours if row[0] == "T0"]

    def with_flows(rows):
        flows = block("expected cash flows", ["trade", "leg", "payment date", "amount"], *rows)
        found, marks, _ = marks_and_causes(sheet, padded(flows))
        return found["verdict"], marks[0]["cause"]

    net = [["T0", None, day, sum(row[3] for row in swap if row[2] == day)] for day in sorted({row[2] for row in swap})]
    for layout in (swap, net, swap[:3], [[*row[:3], abs(row[3])] for row in swap]):
        assert with_flows(layout) == ("agrees", None)
    verdict, text = with_flows([[*row[:3], row[3] - 5 * (i in (2, 4))] for i, row in enumerate(swap)])
    assert verdict == "differs" and f"{swap[2][3] - 5:,.2f} on {swap[2][2]}" in text
    assert f"our fixed flow of {swap[2][3]:,.2f}" in text
    assert f"they lack our fixed flow of {swap[1][3]:,.2f}" in with_flows(swap[:1] + swap[2:])[1]
    assert with_flows(ours)[0] == "incomplete"  # a swaption's are not compared


def test_an_exotic_is_compared_within_its_error_and_has_cheap_causes():
    market = padded(flat_market(horizon="5Y", paths=16384))
    rows = [["cap", None, "1Y", "5Y", 0.05, 1e6]] + [["sticky cap", None, "1Y", f"{n}Y", None, 1e6] for n in (3, 4, 5)]
    book = padded(trades(*rows, columns=["notional"]))
    prices = [row[1] for row in run("PRICE", market, book, settings(seed=5))[1:]]
    theirs = [[f"#{n}", round(p * f, 2)] for n, (p, f) in enumerate(zip(prices, (1, 1, -1, 10), strict=True), 1)]
    found, marks, _ = marks_and_causes(market, book, padded(block("expected prices", ["trade", "price"], *theirs)))
    assert found["verdict"] == "explained" and "standard errors" in found["price tolerance"]
    assert [mark["status"] for mark in marks] == ["agrees", "agrees", "explained", "explained"]
    assert "other sign" in marks[2]["cause"] and "10 times" in marks[3]["cause"]


def test_vanillas_that_were_priced_on_the_model():
    market = padded(sample("EUR") + settings(horizon="6Y", method="constant", paths=2**14))
    rows = [["swaption", "payer", f"{n}Y", "5Y", "ATM", 1e6] for n in (1, 2, 3, 4)]
    book = padded(trades(*rows, columns=["notional"]))
    theirs = [[row[0], round(row[1], 2)] for row in run("PRICE", market, book)[1:]]
    theirs = padded(block("expected prices", ["trade", "price"], *theirs))
    assert marks_and_causes(market, book, theirs, settings(engine="auto"))[0]["verdict"] == "agrees"
    found, _, causes = marks_and_causes(market, book, theirs)
    assert found["verdict"] == "explained" and "priced on the model" in causes[0]["cause"]


def test_slips():
    assert {2.56, 6.25, 2.75, 26.5, 2.6, -2.65} <= set(number_slips(2.65, 2)) and 2.78 not in number_slips(2.65, 2)
    slips = date_slips(dt.date(2034, 3, 12))
    assert {dt.date(2034, 12, 3), dt.date(2043, 3, 12), dt.date(2034, 3, 21), dt.date(2035, 3, 12)} <= set(slips)
    assert dt.date(2035, 4, 12) not in slips
