"""Seeded random swaps on every market, with every term varied: each price and each cash flow against QuantLib's."""

import datetime as dt
from collections import defaultdict

import numpy as np
import pytest
import QuantLib as ql

from lmm_xl.conventions.markets import MARKETS
from support.booked_swaps import Desk, from_ql, random_swap
from support.markets import block, padded, run

DATED = [name for name, conventions in MARKETS.items() if not conventions.textbook]
EACH = -(-2000 // len(DATED))
TOLERANCE = 1e-9  # of the notional


@pytest.fixture(autouse=True)
def _no_fixings_left():
    yield
    ql.IndexManager.instance().clearHistories()


def cells(swaps):
    header = list(dict.fromkeys(term for swap in swaps for term in swap.terms))
    shown = [f"{term} (decimal)" if term in ("strike", "spread") else term for term in header]
    rows = block("trades", ["trade", *shown], *([f"#{i}", *map(s.terms.get, header)] for i, s in enumerate(swaps)))
    steps = [[f"#{i}", *step] for i, swap in enumerate(swaps) for step in swap.steps if any(step[1:])]
    return padded(
        rows + block("schedules", ["trade", "date", "notional", "strike (decimal)", "spread (decimal)"], *steps)
    )


def their_flows(desk, swap):
    """By leg: the dates, the amount and the value of each flow that is still to be paid."""
    found = {}
    for name, (sign, leg) in swap.legs.items():
        for flow in (flow for flow in leg if from_ql(flow.date()) > desk.today):
            coupon, amount = ql.as_coupon(flow), sign * flow.amount()
            days = [from_ql(coupon.accrualStartDate()), from_ql(coupon.accrualEndDate())] if coupon else [None, None]
            value = amount * desk.discounting.discount(flow.date())
            found.setdefault(name, []).append([*days, from_ql(flow.date()), amount, value])
    return found


@pytest.mark.parametrize("name", DATED)
def test_prices_and_cash_flows(name):
    rng = np.random.default_rng([16, *name.encode()])
    today = np.busday_offset("2023-01-02", rng.integers(1000)).item()
    desk = Desk(MARKETS[name], today, rng)
    swaps = [random_swap(desk, rng) for _ in range(EACH)]
    ranges, ours = (desk.rows, cells(swaps)), defaultdict(lambda: defaultdict(list))
    for row in run("CASHFLOWS", *ranges)[1:]:
        ours[row[0]][row[1]].append([*row[3:6], row[9], row[11]])
    for swap, (trade, price, _, note) in zip(swaps, run("PRICE", *ranges)[1:], strict=True):
        assert not note.startswith("#LMM"), (note, swap.terms)
        theirs, tolerance = their_flows(desk, swap), TOLERANCE * abs(swap.terms["notional"])
        assert ours[trade].keys() == theirs.keys(), swap.terms
        for leg, flows in theirs.items():
            assert [row[:3] for row in ours[trade][leg]] == [row[:3] for row in flows], (leg, swap.terms)
            gaps = np.array([row[3:] for row in ours[trade][leg]]) - [row[3:] for row in flows]
            assert abs(gaps).max() < tolerance, (leg, swap.terms)
        whole = ql.Swap([leg for _, leg in swap.legs.values()], [bool(sign < 0) for sign, _ in swap.legs.values()])
        whole.setPricingEngine(ql.DiscountingSwapEngine(desk.discounting, False))
        assert price == pytest.approx(whole.NPV(), abs=tolerance), swap.terms


def test_a_stub_under_a_week_joins_the_next_period_unless_the_trade_gives_its_stub():
    desk = Desk(MARKETS["EUR-6M"], dt.date(2026, 3, 2), np.random.default_rng(0))
    terms = ["swap", "payer", dt.date(2027, 3, 8), dt.date(2029, 3, 12), "3%"]
    header = ["trade", "product", "side", "start", "end", "strike", "stub"]
    flows = run("CASHFLOWS", desk.rows, padded(block("trades", header, ["a", *terms, None], ["b", *terms, "front"])))
    ends = {name: next(row[4] for row in flows if row[:2] == [name, "fixed"]) for name in "ab"}
    assert ends == {"a": dt.date(2028, 3, 13), "b": dt.date(2027, 3, 12)}
