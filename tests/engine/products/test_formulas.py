"""The parser of coupon formulas, and random formulas against plain loops and differences."""

import random
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from lmm_xl import LmmError, Trade
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.pricing.monte_carlo.shared_paths import SharedPaths
from lmm_xl.pricing.payoffs.structured import StructuredSwap
from lmm_xl.products.formulas.evaluation import evaluate
from lmm_xl.products.formulas.parser import parse
from lmm_xl.products.formulas.strikes import nearest_strike
from lmm_xl.products.formulas.tree import Node
from lmm_xl.products.terms import Step, Terms, resolve
from lmm_xl.simulation.sampling import Sampling
from support.markets import flat_market, model_of

VALUES = {"RATE": 0.03, "STRIKE": 0.02, "PREVIOUS": 0.05, "PAID": 0.1, Tenor(120): 0.04, Tenor(18): 0.035}


@cache
def model():
    return model_of(flat_market(0.03, 0.3, "6Y", period="6M", factors=3))


def resolved(coupon, **terms):
    usual = {"start": Tenor(6), "end": Tenor(42), "side": "receiver"}
    return resolve(Terms("structured swap", coupon=coupon, **usual | terms), model().periods.timeline)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("MAX(0, 8% - RATE)", 0.05),
        (" =max(0;8 %-Rate)", 0.05),
        ("MIN(7%,MAX(0,4*(CMS(10Y)-cms( 1y6m ))))", 0.02),
        ('CMS("10Y") + 25bp - 5 BPS + 1e-3 + .5%', 0.048),
        ("MAX(0; 7,5% - 1,5 * RATE)", 0.03),
        ("7,5% - 1,5 * RATE", 0.03),
        ("MAX(0, (7,5% - RATE))", 0.045),
        ("MAX(0,5%)", 0.05),
        ("8% - 2% - 1%", 0.05),
        ("8% / 2 / 2 + 2 * -1%", 0.0),
        ("-RATE + 1% - -1%", -0.01),
        ("1% * (RATE + 1% > 2 * STRIKE - 1%)", 0.01),
        ("8% \N{MINUS SIGN}\N{NO-BREAK SPACE}2 \N{MULTIPLICATION SIGN} RATE", 0.02),
        ("IF(AND(RATE >= 3%, NOT(RATE > 3%), RATE = 1% + 2%, OR(PAID <> 10%, RATE <= 3%)), PREVIOUS, 0)", 0.05),
        ("IF(CMS(10Y) - RATE > 1%, 1%, 0) + IF(CMS(10Y) - RATE < 1%, 1%, 0)", 0.0),
        ("ABS(STRIKE - RATE) + MIN(1%, 2%, -3%)", -0.02),
    ],
)
def test_a_formula_reads_as_in_a_spreadsheet(text, value):
    assert evaluate(parse(text), VALUES) == pytest.approx(value, abs=1e-15)


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        ("MAX(0, 8% - RAT)", 13, "Did you mean RATE?"),
        ("MAX(0, 8% - RATE", 4, "not closed"),
        ("MAX(0, RATE))", 13, "closes nothing"),
        ("MAX(0, 2,5% - RATE)", 9, "decimal comma"),
        ("IF(RATE > 3%, 0,5%)", 16, "decimal comma"),
        ("DAYS_IN(RATE, 0,5%, 3%)", 16, "decimal comma"),
        ("MAX(0.5%)", 1, "2 or more arguments"),
        ("IF(RATE > 3%, 1%)", 1, "3 arguments"),
        ("IF(RATE, 1%, 0)", 1, "needs a comparison"),
        ("IF(1% < RATE < 3%, 1%, 0)", 14, "AND("),
        ("RATE > 1% and RATE < 3%", 11, "is a function"),
        ("2 RATE", 3, "operator is missing"),
        ("RATE ^ 2", 6, "The operators are"),
        ("RATE *", 7, "ends where"),
        ("", 1, "ends where"),
        ("CMS10Y", 1, "CMS(10Y)"),
        ("1% + CMS(10)", 6, "CMS(10Y)"),
        ("CMS(999Y)", 1, "CMS(10Y)"),
        ("MAX(0, $B$7 - RATE)", 8, "cannot refer to a cell"),
        ("RATE / 0", 6, "divides by 0"),
        ("DAYS_IN(STRIKE, 0, 1%)", 1, "needs RATE or a CMS"),
        ("DAYS_IN(RATE, 0, DAYS_IN(RATE, 0, 1%))", 1, "inside another"),
        ("__import__('os')", 1, "not known"),
        ("TARGET", 1, "not known"),
        ("(" * 60 + "1%" + ")" * 60, 52, "deep"),
        ("-" * 900 + "1%", 52, "deep"),
        ("+".join(["RATE"] * 100), 255, "deep"),
    ],
)
def test_a_bad_formula_gives_its_place_and_a_remedy(text, place, words):
    with pytest.raises(LmmError, match=f"coupon: at character {place},") as caught:
        Trade("structured swap", side="payer", start="1Y", end="5Y", coupon=text)
    assert words in caught.value.message and len(caught.value.message) < 170


def test_a_long_formula_is_refused():
    with pytest.raises(LmmError, match="1,001 characters"):
        parse("RATE".ljust(1001))


def test_any_text_gives_a_tree_or_a_message():
    draw, trees = random.Random(1), 0
    parts = [
        *"()(),,;;+-*/<>=%.^ \n\"'0159eE$_\0\N{ARABIC-INDIC DIGIT THREE}\N{SUPERSCRIPT TWO}\u017f\ud800",
        "bp",
        "1e99",
    ]
    parts += ["RATE", "CMS(", "CMS(2Y)", "CMS(1.5", "9" * 400, "Y", "MAX(", "IF(", "DAYS_IN(", "AND(", "NOT", "PAID"]
    for _ in range(6000):
        text = list(draw.choice(["", random_formula(draw, 3)[0], "5% * DAYS_IN(CMS(2Y) - RATE; 0; 2,5%)"]))
        for _ in range(draw.randint(1, 3) if text else 8):
            at = draw.randint(0, len(text))
            text[at : at + draw.randint(0, 2)] = draw.choice([*parts, ""])
        try:
            assert isinstance(parse("".join(text)), Node)
            resolved("".join(text), strike=0.03)
            trees += 1
        except LmmError as error:
            assert error.message.endswith((".", "?")) and len(error.message) < 200
    assert trees > 100


@pytest.mark.parametrize(
    ("coupon", "words"),
    [
        ("MAX(0, 8 - RATE)", "8 in its coupon is read as 800%"),
        ("5 * DAYS_IN(RATE, 0, 3%)", "500%"),
        ("5% * DAYS_IN(RATE, 0, 3)", "300%"),
        ("IF(RATE > 0.5, 1%, 0)", "50%"),
        ("DAYS_IN(RATE, 0, 3%)", "100% or more"),
        ("RATE > 3%", "100% or more"),
        ("100 * MAX(0, CMS(2Y) - RATE)", "100% or more"),
        ("20 * MAX(0, CMS(2Y) - RATE)", None),
        ("0.05 * (RATE > 3%)", None),
        ("1% * CMS(2Y) / RATE", "divides by"),
        ("MAX(1%, 5% * DAYS_IN(RATE, 0, 3%))", "approximate"),
        ("1% + IF(RATE > 1%, 5%, 0) * DAYS_IN(RATE, 0, 3%) * DAYS_IN(CMS(2Y), 0, 3%)", "approximate"),
        ("1% + IF(RATE > 1%, 5%, 0) * DAYS_IN(RATE, 0, 3%)", None),
        ("MIN(0.07, 4 * (CMS(2Y) - RATE) / 2, 8 / 100)", None),
        ("RATE / (1 + RATE / 2) + 5% * (1 - DAYS_IN(RATE, 0, 3%))", None),
        ("1% * CMS(2Y) / MAX(RATE, 1%)", None),
    ],
)
def test_a_formula_that_may_not_mean_what_it_says_is_doubted(coupon, words):
    warnings = [note.text for note in resolved(coupon)[1] if note.is_warning]
    assert [words in text for text in warnings] == [True] if words else not warnings


@pytest.mark.parametrize(
    ("coupon", "terms", "words"),
    [
        ("STRIKE - RATE", {}, "no 'strike'"),
        ("PREVIOUS", {"strike": "ATM"}, "no ATM rate"),
        ("DAYS_IN(RATE, 3%, 1%)", {}, "lower bound first"),
        ("RATE", {"target": 0.1, "fixed_period": Tenor(3)}, "inside a floating period"),
    ],
)
def test_terms_at_odds_with_the_formula_are_refused(coupon, terms, words):
    with pytest.raises(LmmError, match=words):
        resolved(coupon, **terms)


def test_a_formula_implies_the_strike_nearest_the_money():
    formula = parse("MIN(7%, MAX(0, STRIKE - 2 * RATE))")
    assert [nearest_strike(formula, "RATE", forward, 0.08) for forward in (0.035, 0.004)] == [0.04, 0.005]
    assert np.isnan(nearest_strike(parse("MAX(0, CMS(2Y) - RATE)"), "RATE", 0.03, 0.0))


def random_formula(draw, depth, jumps=True):
    """A formula's text, and the same in Python."""
    if not depth or draw.random() < 0.1:
        percent = round(draw.uniform(0, 5), 2)
        names = [(name, name) for name in ("RATE", "RATE", "STRIKE", "PREVIOUS", "PAID", "PREVIOUS_RATE")]
        return draw.choice([*names, ("CMS(1Y)", "short"), ("cms(24m)", "long"), (f"{percent}%", f"{percent} / 100")])
    (a, x), (b, y), (c, z) = (random_formula(draw, depth - 1, jumps) for _ in range(3))
    sign = draw.choice(["<", ">", "<=", ">="])
    forms = [(f"({a} + {b})", f"({x} + {y})"), (f"({a} - 0.7 * {b})", f"({x} - 0.7 * {y})"), (f"-{a}", f"-{x}")]
    forms += [(f"9 * {a} * {b}", f"9 * {x} * {y}"), (f"{a} / (1 + ABS({b}))", f"{x} / (1 + abs({y}))")]
    forms += [(f"MAX({a}, {b})", f"max({x}, {y})"), (f"min({a}; {b}; {c})", f"min({x}, {y}, {z})")]
    test, own = f"RATE + {a} / 7 {sign} 3.1%", f"RATE + {x} / 7 {sign} 0.031"
    tests = [(test, own), (f"NOT({test})", f"not {own}"), (f"AND({test}, CMS(2Y) > 2.5%)", f"{own} and long > 0.025")]
    tests += [(f"OR({test}, CMS(1Y) < 2.5%)", f"{own} or short < 0.025")]
    return draw.choice(forms + jumps * [(f"IF({t}, {b}, {c})", f"({y} if {u} else {z})") for t, u in tests])


def random_swap(seed, jumps, paths):
    """With steps in its strike, spread and notional, and every other one with a target."""
    text, code = random_formula(random.Random(seed), 3, jumps)
    steps = [Step(Tenor(18), notional=0.5, strike=0.035, spread=0.002)]
    terms = {"strike": 0.025, "notional": 1.0, "spread": -0.001, "target": 0.06 if jumps and seed % 2 else None}
    trade = resolved(f"{text} + 0 * (RATE + CMS(1Y) + CMS(2Y) + PREVIOUS_RATE)", schedule=steps, **terms)[0]
    swap = StructuredSwap(model(), replace(trade, side="payer" if seed % 3 else "receiver"))
    return swap, compile(code, "", "eval"), SharedPaths(model(), [swap.claims], Sampling(paths, threads=1)).every_path()


def plain_flows(swap, code, seen):
    """On one path."""
    rates = {key: seen[f"{key}floating"] / seen[f"{key}annuity"] for key in ("", "first ", "cms 1Y ", "cms 2Y ")}
    names, flows = {"PREVIOUS": 0.025, "PAID": 0.0, "PREVIOUS_RATE": rates["first "][0]}, np.zeros((2, 6))
    for period, rate in enumerate(rates[""]):
        strike, spread = (0.025, -0.001) if period < 2 else (0.035, 0.002)
        own = {"RATE": rate, "STRIKE": strike, "short": rates["cms 1Y "][period], "long": rates["cms 2Y "][period]}
        coupon, left = eval(code, names | own), (swap.trade.target or np.inf) - names["PAID"]
        flows[:, period] = np.array([-min(coupon, 2 * left), rate + spread]) * seen["annuity"][period]
        if coupon / 2 >= left:
            break
        names = {"PREVIOUS": coupon, "PAID": names["PAID"] + coupon / 2, "PREVIOUS_RATE": rate}
    return swap.trade.sign * flows.ravel()


@pytest.mark.parametrize("seed", range(30))
def test_a_random_formula_agrees_with_a_loop_over_paths(seed):
    swap, code, seen = random_swap(seed, True, 1024)
    plain = [plain_flows(swap, code, {name: each[:, path] for name, each in seen.items()}) for path in range(40)]
    assert pytest.approx(np.array(plain), abs=1e-14) == swap.flows(seen)[:, :40].T


def change(swap, seen, weights, step, seed):
    """By path, along a random direction in every claim: the derivative, and a central difference."""
    draw = np.random.default_rng(seed)
    moves = {
        name: each * draw.uniform(-0.3, 1 - 0.7 * ("annuity" in name), (len(each), 1)) for name, each in seen.items()
    }
    slopes = swap.slopes(seen, weights)
    low, high = (swap.flows({name: seen[name] + side * moves[name] for name in seen}) for side in (-step, step))
    return sum((slopes[name] * moves[name]).sum(axis=0) for name in seen), (weights * (high - low)).sum(
        axis=0
    ) / step / 2


@pytest.mark.parametrize("seed", range(20))
def test_the_derivative_of_a_random_formula_without_jumps_holds_on_each_path(seed):
    swap, _, seen = random_swap(seed, False, 1024)
    found, wanted = change(swap, seen, np.random.default_rng(seed).integers(0, 2, (12, 1024)), 1e-7, seed)
    assert np.mean(abs(found - wanted) > 1e-7) < 0.003  # a few paths cross a kink


@pytest.mark.parametrize("seed", range(20))
def test_the_derivative_of_a_random_formula_with_jumps_holds_in_the_mean(seed):
    swap, _, seen = random_swap(seed, True, 16_384)
    found, wanted = change(swap, seen, 1.0, 0.02, seed)
    assert found.mean() == pytest.approx(
        wanted.mean(), abs=0.01 * abs(wanted.mean()) + 3 * (found - wanted).std() / 128
    )
