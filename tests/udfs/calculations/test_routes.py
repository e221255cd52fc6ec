"""What each trade is valued on: the curves, the quotes, the model or a longer one, alike in every function."""

import datetime as dt

import pytest

from lmm_xl import LmmError
from lmm_xl.calibration.methods.catalogue import METHODS
from lmm_xl.numerics import progress
from lmm_xl.workflow.plan import Plan
from lmm_xl_udfs import call, read_range
from lmm_xl_udfs.cells.ranges import NA, to_range
from lmm_xl_udfs.functions.calling import CACHE
from lmm_xl_udfs.reports.actions import ACTIONS
from support.markets import block, padded, refusal, run, sample, settings
from support.models import MONDAY, TUESDAY, market
from support.paths import ROOT

MARKET = settings(engine="market")
SWAP, CAP = ["swap", "payer", "1Y", "4Y", 0.04], ["cap", None, "1Y", "4Y", 0.04]
SWAPTION, BERMUDAN = ["swaption", "payer", "3Y", "6Y", 0.045], ["bermudan", "payer", "1Y", "5Y", 0.04]
UP = block("scenarios", ["scenario", "block", "shift"], ["up", "curves", "25bp"])
LONG_CURVE = {"6M": 3.5, "2Y": 3.7, "4Y": 3.9, "7Y": 4.2, "12Y": 4.3}


def book(*rows):
    header = ["trade", "product", "side", "start", "end", "strike", "cms tenor", "notional"]
    return padded(block("trades", header, *([f"#{i}", *[*row, None][:6], 1e7] for i, row in enumerate(rows, 1))))


def case(name):
    return read_range(str(ROOT / "tests" / "cases" / f"{name}.csv"))


def curve_only(rows):
    return padded(rows[: rows.index(["caps (%)"])])


def figures(table, keys, name=None):
    """The first number of each row, by its leading cells."""
    return {tuple(row[:keys]): row[keys] for row in table[1:] if name is None or name in row[:keys]}


@pytest.fixture
def fits(monkeypatch):
    """The number of periods of each calibration that is run."""
    CACHE.clear()
    found, solve = [], Plan.solve
    monkeypatch.setattr(Plan, "solve", lambda plan, problem: found.append(len(problem.periods)) or solve(plan, problem))
    return found


def test_vanillas_under_market_run_no_calibration_in_any_function(fits):
    given, held = padded(market(engine="market")), book(SWAP, CAP, SWAPTION)
    for function in ("PRICE", "RISK", "EXERCISE", "CONVERGENCE", "NOTES", "CASHFLOWS"):
        assert "#LMM" not in str(run(function, given, held)), function
    assert {row[4] for row in run("SCENARIOS", given, held, UP)[1:]} == {0}
    assert {row[3] for row in run("PNL", given, market(0.05, 0.5, TUESDAY), held)[1:]} == {0}
    cap = run("PRICE", given, held)[2]
    checked = run("VALIDATE", given, held, block("expected prices", ["trade", "price"], ["#2", round(cap[1], 2)]))
    assert dict(run("PART", checked, "summary"))["verdict"] == "agrees"
    for button in ("price", "risk"):
        assert "#LMM" not in str(ACTIONS[button].run([to_range(given), to_range(held)]))
    assert not fits


def test_any_other_trade_is_on_a_rescaled_model_and_says_so(fits):
    cap, bermudan = run("PRICE", padded(market()), MARKET, book(CAP, BERMUDAN))[1:]
    assert len(fits) == 1 and cap[2] == 0 and "model" not in cap[3]
    usual = run("PRICE", padded(market()), book(BERMUDAN))[1][1]
    assert 0 < abs(bermudan[1] / usual - 1) < 0.03 and "Rescaled to" in bermudan[3]


def test_so_is_a_vanilla_whose_kind_is_not_quoted_with_a_warning():
    rows = market()
    caps_only = padded(rows[: rows.index(["swaptions (%)"])])
    held = book(["swaption", "payer", "1Y", "4Y", 0.04])
    (found,), (usual,) = (run("PRICE", caps_only, *more, held)[1:] for more in ([MARKET], []))
    assert found[1] == usual[1] and "Warning" not in usual[3]
    assert found[3].startswith("Warning: the market quotes no swaption")


def test_a_model_that_cannot_be_fitted_fails_only_the_trades_that_need_it():
    given = padded(market(method="coterminal", horizon="5Y", engine="market"))
    cap, bermudan = run("PRICE", given, book(CAP, BERMUDAN))[1:]
    assert cap[1] > 0 and bermudan[1] == NA and bermudan[3] == refusal("PRICE", given, book(BERMUDAN))


def test_a_run_that_is_stopped_while_it_calibrates_is_no_fault_of_one_row():
    def stop(_):
        raise LmmError("cancelled.")

    CACHE.clear()
    with progress.watching(stop):
        for function in ("PRICE", "CROSS_CHECK"):
            assert call(function, market(refine="yes"), book(SWAP, CAP)) == [["#LMM: cancelled."]]


def test_a_model_block_has_no_market_to_price_off_unless_it_is_given_too():
    result, held = run("CALIBRATE", padded(market())), book(SWAP, CAP, BERMUDAN)
    swap, *options = run("PRICE", result, MARKET, held)[1:]
    assert swap[1] == pytest.approx(run("PRICE", market(), held)[1][1], rel=1e-12)
    assert all(row[1] == NA and "Give the curve and the vols" in row[3] for row in options)
    moved = padded(market(vols=2, engine="market"))
    _, cap, bermudan = run("PRICE", result, moved, held)[1:]
    assert cap == run("PRICE", moved, held)[2] and "Warning" not in cap[3]
    assert bermudan[1] == pytest.approx(run("PRICE", moved, held)[3][1], rel=0.005)  # rescaled to the quotes beside it
    assert bermudan[3].startswith("Warning: it is priced on the model block")
    assert "another valuation date" in refusal("PRICE", result, market(date=TUESDAY, engine="market"), held)


def test_risk_under_market_is_the_change_in_its_own_prices():
    held = book(SWAP, CAP, SWAPTION)
    found, bumped = (figures(run("RISK", market(risk_method=way), MARKET, held), 3) for way in ("auto", "bump"))
    assert found == pytest.approx(bumped, rel=1e-4, abs=1e-3)

    def value(*move):
        return [row[1] for row in run("PRICE", market(*move), MARKET, held)[1:]]

    moves = [(0.01, 0), (-0.01, 0), (0, 0.1), (0, -0.1), (0.1, 0), (-0.1, 0), (0, 0), (0.25, 0)]
    shifted = figures(run("SCENARIOS", market(), MARKET, held, UP), 2)
    for number, (up, down, high, low, far_up, far_down, base, moved) in enumerate(
        zip(*(value(*move) for move in moves), strict=True), 1
    ):
        total = {
            m: sum(v for key, v in found.items() if key[:2] == (f"#{number}", m)) for m in ("delta", "vega", "gamma")
        }
        wanted = {"delta": (up - down) / 2, "vega": (high - low) / 0.2, "gamma": (far_up + far_down - 2 * base) / 100}
        assert total == pytest.approx(wanted, rel=1e-4, abs=1e-6)
        assert shifted["up", f"#{number}"] == pytest.approx(moved, rel=1e-9)


def test_the_pnl_of_a_mixed_book_is_the_sum_of_its_parts():
    days = market(engine="market"), market(0.05, 0.5, TUESDAY)
    whole, quoted, modelled = (
        figures(run("PNL", *days, book(*rows)), 2)
        for rows in ((SWAP, SWAPTION, BERMUDAN), (SWAP, SWAPTION), (BERMUDAN,))
    )
    items = [key for key in whole if not key[1].startswith("#")]
    assert [whole[key] for key in items] == pytest.approx(
        [quoted.get(key, 0) + modelled[key] for key in items], abs=1e-6
    )
    assert abs(quoted["predict", "unexplained"]) < 1e-3 * abs(quoted["actual", "total"])
    assert quoted["waterfall", "other changes"] == pytest.approx(0, abs=1e-6) and quoted["predict", "caps"] == 0


def test_a_swap_needs_no_vols():
    assert run("PRICE", case("swap_without_vols"))[1][1] == pytest.approx(45_483.24, abs=0.005)
    held, days = book(SWAP), (market(), market(0.05, date=TUESDAY))
    bare = [curve_only(day) for day in days]
    for function, keys, more in (("RISK", 3, ()), ("SCENARIOS", 2, (UP,))):
        found, usual = (figures(run(function, given, held, *more), keys) for given in (bare[0], days[0]))
        assert found == {key: value for key, value in usual.items() if key[1] != "vega"}
    found, usual = (figures(run("PNL", *given, held), 2) for given in (bare, days))
    assert found == {key: value for key, value in usual.items() if key[1] not in ("caps", "swaptions")}
    assert [row[1] for row in run("CROSS_CHECK", bare[0], held)[1:]] == ["closed form"]


@pytest.mark.parametrize("function", ["PRICE", "RISK", "SCENARIOS"])
def test_an_option_beside_it_fails_in_its_own_row(function):
    table = run(function, curve_only(market()), book(SWAP, CAP), UP)
    for row in table[1:]:
        assert ("#2" in row) == (NA in row) == ("trades, #2" in str(row[-1]) and "vols" in row[-1])
    assert "vols" in refusal(function, curve_only(market()), book(CAP), UP)


def test_a_swap_is_on_the_curves_whatever_the_horizon_but_an_option_is_refused():
    held, short = book(["swap", "payer", "0M", "7Y", 0.04], ["cap", None, "1Y", "7Y", 0.04]), market(horizon="4Y")
    wanted = run("PRICE", curve_only(market()), held)[1][1]
    for given in (short, run("CALIBRATE", short)):
        swap, cap = run("PRICE", given, held)[1:]
        assert swap[1] == pytest.approx(wanted, rel=1e-12) and cap[1] == NA and "longer 'horizon'" in cap[3]
        assert run("PRICE", given, settings(engine="monte carlo"), held)[1][1] == NA


LONG_TRADES = ["bermudan", "payer", "1Y", "9Y", 0.04], ["cms cap", None, "1Y", "3Y", 0.04, "10Y"]


def test_a_long_trade_gets_a_longer_model_and_moves_no_other(fits):
    given = padded(market(swaps=LONG_CURVE))
    short, *long, past = run("PRICE", given, book(BERMUDAN, *LONG_TRADES, ["cap", None, "1Y", "16Y", 0.04]))[1:]
    assert fits == [12, 20, 30]
    assert short == run("PRICE", given, book(BERMUDAN))[1] and "Warning" not in short[3]
    for row, trade, horizon in zip(long, LONG_TRADES, ("10Y", "15Y"), strict=True):
        assert row[1:3] == run("PRICE", given, settings(horizon=horizon), book(trade))[1][1:3]
        assert row[3].startswith("Warning") and "reaches past 6Y" in row[3]
    assert "'horizon' of 10Y, as the default is 6Y" in long[0][3]
    assert past[1] == NA and "Add longer curve quotes" in past[3]


def test_a_curve_may_reach_past_the_last_known_holiday():
    given = padded(market(swaps=LONG_CURVE | {"70Y": 4.3}))
    assert "'horizon' of 10Y" in run("PRICE", given, book(["cap", None, "1Y", "9Y", 0.04]))[1][3]


@pytest.mark.parametrize("method", [name for name, each in METHODS.items() if not each.smile and name != "historical"])
def test_every_method_prices_a_long_trade(method):
    matrix = [[f"{expiry}Y", *(24 - 0.5 * (expiry + tenor) for tenor in (1, 2, 3))] for expiry in (1, 2, 3)]
    rows = market(swaps=LONG_CURVE, method=method, complex_vols="nearest")
    rows = rows[: rows.index(["swaptions (%)"])] + block("swaptions (%)", ["expiry", "1Y", "2Y", "3Y"], *matrix)
    (row,) = run("PRICE", padded(rows), book(["cms cap", None, "1Y", "3Y", 0.04, "7Y"]))[1:]
    assert 50_000 < row[1] < 150_000 and row[3].startswith("Warning")


def test_its_risk_scenarios_and_pnl_are_on_that_model_too():
    days = [market(size, date=day, swaps=LONG_CURVE) for size, day in ((0, MONDAY), (0.02, TUESDAY))]
    fixed = [day + settings(horizon="10Y") for day in days]
    both, alone = book(["cap", None, "1Y", "9Y", 0.04], CAP), book(["cap", None, "1Y", "9Y", 0.04])
    for function, keys, more in (("RISK", 3, ()), ("SCENARIOS", 2, (UP,))):
        found = figures(run(function, days[0], both, *more), keys, "#1")
        assert found == figures(run(function, fixed[0], alone, *more), keys)
    assert run("PNL", *days, both)[1][:4] == run("PNL", *fixed, alone)[1][:4]
    assert all(row[2] > 0 for row in run("CROSS_CHECK", days[0], alone)[1:]) and run("LATTICE", days[0], alone)


def test_a_swaption_that_misses_its_quote_says_so_by_every_route():
    given, held = sample("ZAR"), case("zar_5x10")
    mark = run("PRICE", given, MARKET, held)[1][1]
    assert mark == pytest.approx(5_316_730, rel=1e-6)
    result = run("CALIBRATE", given)
    for source in (given, result, [["model"], *run("PART", result, "model")]):
        (row,) = run("PRICE", source, held)[1:]
        assert row[3].startswith("Warning: 'engine' market gives 5,316,730, which this misses by 3.8% of its")
    assert f"{mark:,.0f}" in run("RISK", given, settings(risk_measures="theta"), held)[1][5]
    assert run("CROSS_CHECK", given, settings(paths=1024), held)[-1][1:3] == ["market", mark]


def test_each_wing_of_a_smile_is_at_its_quote_or_warns():
    given, held = case("eur_smile"), case("eur_smile_trades")
    marks = run("PRICE", given, MARKET, held)[1:]
    rows = run("PRICE", given, settings(method="sabr", refine="no", paths=8192), held)[1:]
    misses = [abs(row[1] - mark[1]) > 0.01 * mark[1] + 3 * row[2] for row, mark in zip(rows, marks, strict=True)]
    assert [f"{mark[1]:,.0f}" in row[3] for row, mark in zip(rows, marks, strict=True)] == misses and any(misses)


def test_noise_is_no_miss_and_nor_is_a_worthless_option():
    held = book(["swaption", "payer", "1Y", "4Y", "ATM"], ["floor", None, "1Y", "2Y", 0.005])
    noisy = settings(paths=256, sequence="pseudo", control_variates="no")
    rows, marks = (run("PRICE", padded(market()), more, held)[1:] for more in (noisy, MARKET))
    assert all(abs(row[1] / mark[1] - 1) > 0.01 for row, mark in zip(rows, marks, strict=True))
    assert not any("misses" in row[3] for row in rows)


def test_an_older_model_block_says_that_it_is_not_compared():
    stored = read_range(str(ROOT / "tests" / "stored_models" / "format_2_clock.csv"))
    cap, swap = run("PRICE", stored, book(["cap", None, "6M", "2Y", 0.03], ["swap", "payer", "1Y", "2Y", 0.03]))[1:]
    assert "Not compared with the market" in cap[3] and "compared" not in swap[3]


def test_a_check_that_fails_spoils_no_price(monkeypatch):
    wanted = run("PRICE", padded(market()), book(CAP))[1]
    CACHE.clear()
    monkeypatch.setattr("lmm_xl.workflow.routing.market_prices", lambda *_: 1 / 0)
    found = run("PRICE", padded(market()), book(CAP))[1]
    CACHE.clear()
    assert found[:3] == wanted[:3] and "Not compared with the market" in found[3]


def test_a_warning_about_a_fit_spares_a_price_that_used_none():
    given, held = padded(market(method="constant", horizon="6Y")), book(SWAPTION)
    assert "last caplet expires" in run("PRICE", given, held)[1][3]
    assert "Warning" not in run("PRICE", given, MARKET, book(SWAPTION, BERMUDAN))[1][3]


@pytest.mark.parametrize("room", [60, 30])
def test_risk_that_no_sheet_holds_loses_its_zeros_and_then_is_netted(room, monkeypatch):
    given, held = padded(market(engine="market")), book(*[SWAP, CAP, SWAPTION] * 2, ["kite", None, "1Y", "2Y", 0.04])
    full = run("RISK", given, held)
    CACHE.clear()
    for module in ("lmm_xl.risks.table", "lmm_xl_udfs.functions.trades.risk"):
        monkeypatch.setattr(f"{module}.MOST_ROWS", room)
    found = run("RISK", given, held)
    CACHE.clear()

    def by_quote(table):
        totals = {}
        for _, measure, quote, value, *_ in table[1:]:
            if value not in (0, NA):
                totals[measure, quote] = totals.get((measure, quote), 0) + value
        return totals

    assert len(found) - 1 <= room < len(full) - 1 and by_quote(found) == pytest.approx(by_quote(full))
    assert (found[1][0] == "netted trades") == (room == 30) and "sheet" in found[1][5]
    assert [row for row in found if NA in row] == [row for row in full if NA in row]


def booked(*row, **terms):
    header = ["trade", "product", "side", "start", "end", "strike", "notional", *(t.replace("_", " ") for t in terms)]
    return padded(block("trades", header, ["it", *row, 1e7, *terms.values()]))


@pytest.mark.parametrize("engine", ["auto", "market"])
def test_a_premium_that_is_paid_overnight_is_no_loss(engine):
    days = market(engine=engine, risk_measures="theta"), market(date=TUESDAY)
    plain, paid = booked(*CAP), booked(*CAP, premium=200_000, premium_date=TUESDAY)
    value, net = (run("PRICE", days[0], held)[1][1] for held in (plain, paid))
    interest = 200_000 - (value - net)
    assert 10 < interest < 25
    for function, given, column in (("RISK", days[:1], 3), ("PNL", days, 2)):
        without, with_it = (run(function, *given, held)[1][column] for held in (plain, paid))
        assert with_it - without == pytest.approx(-interest, abs=1e-6)


def test_a_swaptions_theta_and_pnl_run_to_its_own_expiry():
    days = market(engine="market", risk_measures="theta"), market(date=TUESDAY)
    usual, early = (booked("swaption", "payer", "1M", "37M", "ATM", notice=notice) for notice in (2, 15))
    thetas = [run("RISK", days[0], held)[1][3] for held in (usual, early)]
    assert thetas[1] < 1.3 * thetas[0] < 0
    changes = [run("PNL", *days, held)[1][2] for held in (usual, early)]
    assert changes[1] - changes[0] == pytest.approx(thetas[1] - thetas[0], rel=0.01)


def test_a_swap_rate_that_fixes_between_the_two_days_is_shown_apart():
    held = booked("cms cap", None, dt.date(2026, 12, 16), dt.date(2027, 12, 16), 0.02, cms_tenor="2Y")

    def items(*rate):
        given = block("fixings", ["date", "rate", "CMS 2Y"], [MONDAY, 0.035, *rate]) if rate else []
        return figures(run("PNL", market(), market(date=TUESDAY) + given, held), 2)

    at_forward, low, high = items(), items(0.037), items(0.038)
    assert ("waterfall", "fixings") not in at_forward
    assert low["actual", "it"] == pytest.approx(at_forward["actual", "it"], abs=1)  # the 2Y swap is quoted at 3.7%
    assert high["waterfall", "time"] == pytest.approx(at_forward["waterfall", "time"], abs=1)
    assert high["waterfall", "fixings"] == pytest.approx(1e7 * 0.001 * 182 / 360 * 0.982, rel=0.002)


def test_a_swap_past_the_curves_last_quote_warns_with_or_without_vols():
    held = book(["swap", "payer", "0M", "8Y", 0.04], SWAP)
    for given in (curve_only(market()), padded(market()), run("CALIBRATE", padded(market()))):
        long, short = run("PRICE", given, held)[1:]
        assert long[3].startswith("Warning") and "extrapolated" in long[3] and "Warning" not in short[3]
