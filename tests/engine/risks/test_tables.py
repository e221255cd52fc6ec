"""Risk, scenarios and P&L as the engine gives them: as data, with the digits of the cells."""

import pytest

from lmm_xl import LmmError
from lmm_xl.diagnostics import BlockId
from lmm_xl.risks.pnl import explain
from lmm_xl.risks.scenarios import Shift, scenario_table
from lmm_xl.risks.table import MEASURES, checked_measures, risk_table
from lmm_xl.workflow.routing import Routing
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
        risk_table(*mixed.book, **given)


def test_a_bad_trade_fails_alone_and_the_rest_has_the_digits_of_the_cells(mixed):
    table = risk_table(*mixed.book, ["theta", "vega"])
    unreadable, cap, too_long = table.trades
    for failed, name in ((unreadable, "trades, #1"), (too_long, "trades, #3")):
        assert isinstance(failed.price, LmmError) and failed.price.place.startswith(name) and not failed.ladder
        assert failed.figures == [("vega", None, failed.price, ()), ("theta", None, failed.price, ())]
    *vegas, theta = run("RISK", market(risk_measures="vega, theta"), trades(CAP))[1:]
    assert list(table.rows(cap.ladder)) == [tuple(row[1:5]) for row in vegas]
    assert [[measure, label, result.value, result.error] for measure, label, result, _ in cap.figures] == [theta[1:5]]
    assert len(table.quotes) == 6 and all(item.is_vol for item in table.quotes) and not cap.notes


def test_a_measure_fails_alone_and_only_an_unasked_bump_is_noted():
    held = position(market(method="constant", factors=1), CAP)
    (found,) = risk_table(*held.book, ["vega", "correlation"]).trades
    assert isinstance(found.figures[0].result, LmmError) and found.ladder.values.max() > 0
    (note,) = found.notes
    assert str(note) == "Its risk is bumped, because the method constant has no adjoint."
    assert not note.is_warning and note.subject.block == BlockId.TRADES
    assert not risk_table(*held.book, "vega", "Bump").trades[0].notes


def test_a_scenario_or_a_trade_fails_alone(mixed):
    found = scenario_table(*mixed.book, [[Shift("curves", 0.0025)], [Shift("smiles", 0.01)]])
    up, nothing = found.outcomes
    assert up[0] is nothing[0] is found.prices[0] and up[2] is nothing[2] is found.prices[2]
    assert up[1].change.value == pytest.approx(up[1].price - found.prices[1].estimate.value) and up[1].change.value > 0
    assert "moves no quote" in nothing[1].message


@pytest.mark.parametrize(("block", "size"), [("rates", 0.01), ("curve", 25.0), ("caps", 2.0), ("vols", float("nan"))])
def test_an_unlikely_shift_is_refused(block, size):
    with pytest.raises(LmmError, match=r"not a choice|not likely|not a finite number"):
        Shift(block, size)


def test_each_method_of_a_p_and_l_adds_up_and_a_trade_fails_alone(mixed):
    later, booked = position(market(0.05, 0.5), CAP).sources, [row.booked for row in mixed.rows]
    found = explain(mixed.routing, booked, later, None, mixed.sampling)
    assert list(found.methods) == ["predict", "waterfall", "bump and reset"]
    for each in found.methods.values():
        assert sum(amount.value for _, amount in each.items) == pytest.approx(found.total.value)
    assert ["kite" in str(change) for change in found.changes if isinstance(change, LmmError)] == [True, False]
    with pytest.raises(LmmError, match="there is no trade"):
        explain(Routing(mixed.sources, [], mixed.engine), [], later, None, mixed.sampling)
