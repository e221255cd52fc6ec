"""Risk, scenarios and P&L as the engine gives them: as data, with the digits of the cells."""

import pytest

from lmm_xl import LmmError
from lmm_xl.diagnostics import BlockId
from lmm_xl.risks.pnl import explain
from lmm_xl.risks.scenarios import Shift, scenario_table
from lmm_xl.risks.table import MEASURES, checked_measures, risk_table
from lmm_xl_udfs.blocks.inputs import Inputs
from lmm_xl_udfs.cells.ranges import to_range
from lmm_xl_udfs.functions.trades.risk import Position
from support.markets import run, trades
from support.models import market

CAP = ["cap", None, "1Y", "4Y", 0.04]
UNREADABLE, TOO_LONG = ["kite", None, "1Y", "4Y", 0.04], ["cap", None, "1Y", "40Y", 0.04]


def position(given, *rows):
    return Position(Inputs([to_range(given), to_range(trades(*rows))]))


@pytest.fixture(scope="module")
def mixed():
    return position(market(), UNREADABLE, CAP, TOO_LONG)


def test_measures_are_put_in_order_or_refused():
    assert checked_measures(["Theta", "delta", "theta"]) == ("delta", "theta")
    assert checked_measures("all") == MEASURES


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"measures": []}, "risk measures: it names no measure"),
        ({"measures": ["delta", "rho"]}, "risk measures: 'rho' is not a choice"),
        ({"method": "adjoint"}, "risk method: 'adjoint' is not a choice here. Use one of: auto, bump"),
    ],
)
def test_bad_arguments_are_refused(mixed, given, words):
    with pytest.raises(LmmError, match=words):
        risk_table(mixed.snapshot, *mixed.book, **given)


def test_a_bad_trade_fails_alone_and_the_rest_has_the_digits_of_the_cells(mixed):
    unreadable, cap, too_long = risk_table(mixed.snapshot, *mixed.book, ["theta", "vega"])
    for failed in (unreadable, too_long):
        assert isinstance(failed.price, LmmError) and failed.price.place.startswith(failed.name)
        assert [(s.measure, s.result) for s in failed.sensitivities] == [
            ("vega", failed.price),
            ("theta", failed.price),
        ]
    rows = run("RISK", market(risk_measures="vega, theta"), trades(CAP))[1:]
    assert [[s.measure, s.label, s.result.value, s.result.error] for s in cap.sensitivities] == [r[1:5] for r in rows]
    assert [s.item for s in cap.sensitivities] == [*(item for item in mixed.snapshot.items if item.is_vol), None]
    assert not cap.notes


def test_a_measure_fails_alone_and_only_an_unasked_bump_is_noted():
    held = position(market(method="constant", factors=1), CAP)
    (found,) = risk_table(held.snapshot, *held.book, ["vega", "correlation"])
    *vegas, correlation = found.sensitivities
    assert isinstance(correlation.result, LmmError) and max(each.result.value for each in vegas) > 0
    (note,) = found.notes
    assert str(note) == "Its risk is bumped, because the method constant has no adjoint."
    assert not note.is_warning and (note.subject.block, note.subject.item) == (BlockId.TRADES, 0)
    assert not risk_table(held.snapshot, *held.book, "vega", "Bump")[0].notes


def test_a_scenario_or_a_trade_fails_alone(mixed):
    found = scenario_table(mixed.snapshot, *mixed.book, [[Shift("curves", 0.0025)], [Shift("smiles", 0.01)]])
    up, nothing = found.outcomes
    assert up[0] is nothing[0] is found.prices[0] and up[2] is nothing[2] is found.prices[2]
    assert up[1].change.value == pytest.approx(up[1].price - found.prices[1].estimate.value) and up[1].change.value > 0
    assert "moves no quote" in nothing[1].message


@pytest.mark.parametrize(("block", "size"), [("rates", 0.01), ("curve", 25.0), ("caps", 2.0), ("vols", float("nan"))])
def test_an_unlikely_shift_is_refused(block, size):
    with pytest.raises(LmmError, match=r"not a choice|not likely|not a finite number"):
        Shift(block, size)


def test_each_method_of_a_p_and_l_adds_up_and_needs_every_trade(mixed):
    held, later = position(market(), CAP), position(market(0.05, 0.5), CAP).snapshot
    found = explain(held.snapshot, later, *held.book)
    assert list(found.methods) == ["predict", "waterfall", "bump and reset"]
    for each in found.methods.values():
        assert sum(amount.value for _, amount in each.items) == pytest.approx(found.actual.total.value)
    with pytest.raises(LmmError, match="kite"):
        explain(mixed.snapshot, later, *mixed.book)
    model, _, _, *rest = held.book
    with pytest.raises(LmmError, match="there is no trade"):
        explain(held.snapshot, later, model, [], [], *rest)
