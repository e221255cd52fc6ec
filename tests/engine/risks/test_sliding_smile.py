"""On a smile model, a vol that is quoted at an offset goes with its forward, as it does when a curve cell is edited."""

import pytest

from support.cubes import market
from support.markets import block, prices, run, settings, trades

WING = trades(["swaption", "payer", "2Y", "7Y", 0.04])
FORMULA = settings(engine="approximation")


def moved(rows, bp):
    return [[*row[:2], row[2] + bp / 1e4, *row[3:]] if row[0] in ("swap", "OIS") else row for row in rows]


@pytest.mark.parametrize("method", ["stochastic volatility", "sabr"])
def test_a_scenario_is_the_price_on_the_edited_curve(method):
    rows = [["method", method, *row[2:]] if row[0] == "method" else row for row in market()]
    ranges = WING, FORMULA, settings(refine="no")
    shift = block("scenarios", ["scenario", "block", "shift"], ["up", "curves", "20bp"])
    (edited,), _ = prices(moved(rows, 20), *ranges)
    assert edited > 1.1 * prices(rows, *ranges)[0][0]
    assert run("SCENARIOS", rows, *ranges, shift)[1][2] == pytest.approx(edited, rel=1e-4)


@pytest.mark.parametrize("parts", [("swaptions", "smiles"), ("smiles",)])
def test_the_adjoint_delta_is_that_of_editing_the_curve(parts):
    rows = market(parts=parts)
    found = run("RISK", rows, WING, settings(engine="monte carlo", risk_measures="delta"))[1:]
    up, down = (prices(moved(rows, bp), WING, FORMULA)[0][0] for bp in (1, -1))
    assert sum(row[3] for row in found) == pytest.approx((up - down) / 2, rel=0.03)
