"""A week of 1,000 trades in the shipped desk workbook, in Calc. QuantLib gives each day's values and cash."""

import datetime as dt
import math
import random
from typing import NamedTuple

import pytest
import QuantLib as ql

from lmm_xl_udfs.reports.desk.pages import UNDER_CHART
from lmm_xl_udfs.reports.stamp import serial
from support.calc_harness import running_calc
from support.desk_days import history
from support.paths import WORKBOOKS

DAYS = [dt.date(2027, 3, 8) + dt.timedelta(n) for n in range(5)]
MOVES = 0.0, 0.0003, -0.0002, 0.0001, 0.0005  # of rates. Vols move by half as much
SWAPS = [f"{years}Y" for years in range(2, 41)]
OIS = ["3M", *(f"{years}Y" for years in (*range(1, 39), 40))]
TARGET, BOND = ql.TARGET(), ql.Thirty360(ql.Thirty360.BondBasis)
HEADER = ["trade", "product", "side", "start", "end", "strike", "notional", "status"]


class Trade(NamedTuple):
    name: str
    product: str
    side: str
    start: dt.date
    end: dt.date
    strike: float
    notional: float


def date(day):
    return ql.Date.from_date(day)


def fixing(day):
    return round(0.022 + 0.001 * math.sin(day.toordinal() / 9), 5)


def rate(tenor, base, move):
    years = int(tenor[:-1]) / (12 if tenor.endswith("M") else 1)
    return round(base + move + 0.009 * (1 - math.exp(-years / 8)), 6)


def book_of_trades():
    """Five that something happens to in the week, then others at random. The last is booked on Thursday."""
    draw, day = random.Random(1), dt.date
    trades = [
        Trade("fixes on Tuesday, pays on Thursday", "swap", "payer", day(2026, 9, 11), day(2031, 9, 11), 0.025, 1e8),
        Trade("coupon", "swap", "receiver", day(2026, 3, 10), day(2036, 3, 10), 0.03, 1e8),
        Trade("matures", "swap", "payer", day(2026, 3, 9), day(2027, 3, 9), 0.02, 1e8),
        Trade("exercised", "swaption", "payer", day(2027, 3, 11), day(2032, 3, 11), 0.02, 1e8),
        Trade("expired", "swaption", "payer", day(2027, 3, 11), day(2032, 3, 11), 0.04, 1e8),
    ]
    while len(trades) < 999:
        is_option = draw.random() < 0.2
        start = day(draw.randint(2028, 2031) if is_option else 2026, draw.randint(3, 12), draw.randint(1, 27))
        if TARGET.isBusinessDay(date(start)):
            end, side = start.replace(year=start.year + draw.randint(2, 10)), draw.choice(["payer", "receiver"])
            terms = start, end, round(draw.uniform(0.024, 0.032), 4), draw.choice([1e6, 5e6, 2e7])
            trades.append(Trade(f"T{len(trades)}", "swaption" if is_option else "swap", side, *terms))
    return [*trades, Trade("new", "swap", "receiver", day(2027, 3, 15), day(2037, 3, 15), 0.029, 1e8)]


def market(day, move):
    """From its first curve on: the valuation date is the roll's to move. The deposit is the day's fixing."""
    header, tenors = ["instrument", "tenor", "rate"], ["1Y", "2Y", "5Y", "10Y"]
    return [
        *(["curve"], header, ["deposit", "6M", fixing(day)]),
        *(["swap", tenor, rate(tenor, 0.022, move)] for tenor in SWAPS),
        *([], ["discount curve"], header),
        *(["OIS", tenor, rate(tenor, 0.02, move)] for tenor in OIS),
        *([], ["swaptions"], ["expiry", *tenors]),
        *([expiry, *[0.007 + move / 2] * len(tenors)] for expiry in ("1M", "1Y", "2Y", "5Y")),
    ]


class Oracle:
    def __init__(self, trades, fixing_days):
        self.discount, self.forward = ql.RelinkableYieldTermStructureHandle(), ql.RelinkableYieldTermStructureHandle()
        self.index = ql.Euribor6M(self.forward)
        self.index.addFixings(list(map(date, fixing_days)), list(map(fixing, fixing_days)))
        self.swaps = {trade: self._swap(trade) for trade in trades}

    def _swap(self, trade):
        rule = TARGET, ql.ModifiedFollowing, ql.ModifiedFollowing, ql.DateGeneration.Backward, False
        fixed, floating = (ql.Schedule(date(trade.start), date(trade.end), ql.Period(p), *rule) for p in ("1Y", "6M"))
        side = ql.Swap.Payer if trade.side == "payer" else ql.Swap.Receiver
        swap = ql.VanillaSwap(side, trade.notional, fixed, trade.strike, BOND, floating, self.index, 0, ql.Actual360())
        swap.setPricingEngine(ql.DiscountingSwapEngine(self.discount))
        return swap

    def move_to(self, day, move):
        ql.Settings.instance().evaluationDate = self.today = date(day)
        self.vol, index = 0.007 + move / 2, ql.Euribor6M()
        quotes = [ql.OISRateHelper(2, ql.Period(t), rate(t, 0.02, move), ql.Estr(), paymentLag=1) for t in OIS]
        self.discount.linkTo(ql.PiecewiseLogLinearDiscount(self.today, quotes, ql.Actual365Fixed()))
        terms = TARGET, ql.Annual, ql.ModifiedFollowing, BOND, index, ql.QuoteHandle(), ql.Period(0, ql.Days)
        quotes = [ql.SwapRateHelper(rate(t, 0.022, move), ql.Period(t), *terms, self.discount) for t in SWAPS]
        deposit = ql.DepositRateHelper(fixing(day), index)
        self.forward.linkTo(ql.PiecewiseLogLinearDiscount(self.today, [deposit, *quotes], ql.Actual365Fixed()))

    def value(self, trade):
        swap, days = self.swaps[trade], TARGET.advance(date(trade.start), -2, ql.Days) - self.today
        if trade.product == "swap" or (days < 0 and trade.name == "exercised"):
            return swap.NPV()
        if days < 0:
            return 0.0
        kind, deviation = ql.Option.Call if trade.side == "payer" else ql.Option.Put, self.vol * math.sqrt(days / 365)
        return abs(swap.fixedLegBPS()) * 1e4 * ql.bachelierBlackFormula(kind, trade.strike, swap.fairRate(), deviation)

    def cash(self, trade):
        """Received today."""
        fixed, floating = (sum(f.amount() for f in self.swaps[trade].leg(n) if f.date() == self.today) for n in (0, 1))
        return (floating - fixed) * (1 if trade.side == "payer" else -1)


@pytest.fixture
def quantlib():
    with ql.SavedSettings():
        yield
    ql.IndexManager.instance().clearHistories()


def blotter_row(trade):
    return [serial(cell) if isinstance(cell, dt.date) else cell for cell in trade]


def test_five_days_add_up_and_nothing_is_cut_off(quantlib):
    trades = book_of_trades()
    past = [day for n in range(400, 0, -1) if TARGET.isBusinessDay(date(day := DAYS[0] - dt.timedelta(n)))]
    oracle, values, cash = Oracle(trades, past), [], []
    with running_calc(timeout=300) as calc:
        book = calc.open(WORKBOOKS / "desk.xlsm")
        for sheet in ("Today", "Blotter", "Fixings"):
            book.set(sheet, "A4:Z200", None)
        settings = [["valuation date", str(DAYS[0])], ["conventions", "EUR-6M"], ["vol type", "normal"]]
        book.paste("Today", "A4", [["settings"], *settings])
        book.paste("Blotter", "A4", [["trades"], HEADER, *map(blotter_row, trades[:-1])])
        book.paste("Fixings", "A4", [["fixings"], ["date", "rate"], *([str(day), fixing(day)] for day in past)])

        for n, (day, move) in enumerate(zip(DAYS, MOVES, strict=True)):
            book.paste("Today", "A9", market(day, move))
            book.paste("Fixings", f"A{6 + len(past) + n}", [[str(day), fixing(day)]])
            if n == 2:
                book.paste("Blotter", "H9", [["exercised"], ["expired"]])
            if n == 3:
                book.paste("Blotter", "A1005", [blotter_row(trades[-1])])
            assert book.press("Desk", "Run") == ""
            assert book.shown("Desk", "A5") == str(day) and book.read("Desk", "A7") == [[None]]

            oracle.index.addFixing(date(day), fixing(day))
            oracle.move_to(day, move)
            held = trades if n >= 3 else trades[:-1]
            wanted = {trade.name: oracle.value(trade) for trade in held}
            assert {row[0]: row[2] for row in book.read("Prices")[5:] if row[0]} == pytest.approx(wanted, abs=0.01)
            values.append(sum(wanted.values()))
            cash.append(sum(oracle.cash(trade) for trade in held))
            assert book.read("Desk", "B5") == [[pytest.approx(values[-1], abs=1)]]
            assert book.press("Desk", "Roll") == ""

        lines = history(book.read("History"))
        assert [line["date"] for line in lines] == list(map(serial, DAYS))  # the made-up days have gone
        assert [line["value"] for line in lines] == pytest.approx(values, abs=1)
        assert [line["cash"] for line in lines[1:]] == pytest.approx(cash[1:], abs=0.01) and min(map(abs, cash)) > 1000
        assert [line["restated"] for line in lines[1:]] == [0] * 4
        whole = values[-1] - values[0] + sum(cash[1:])
        assert sum(line["P&L"] for line in lines[1:]) == pytest.approx(whole, abs=1)
        assert book.plotted("History")[0]["P&L to date"] == [line["P&L to date"] for line in lines]
        assert lines[-1]["P&L to date"] == pytest.approx(whole, abs=1)
        assert book.read("Today", "B5") == [["2027-03-15"]]

        names = [trade.name for trade in trades]
        assert [row[0] for row in book.read("P&L") if row[0]][-1000:] == names
        assert [row[0] for row in book.read("Yesterday blotter")[5:]] == names
        _, _, *ladders = book.read("Delta")[UNDER_CHART:]
        assert [row[0] for row in ladders] == ["deposit 6M", *(f"swap {tenor}" for tenor in SWAPS)]
        assert [row[3] for row in ladders] == [f"OIS {tenor}" for tenor in OIS]
        for sheet in ("Desk", "Delta"):
            chart = book.plotted(sheet)[0]
            assert chart == {"curve": [row[1] for row in ladders], "discount curve": [row[4] for row in ladders]}
        assert sum(row[1] + row[4] for row in ladders) == pytest.approx(lines[-1]["delta"])
        book.close()
