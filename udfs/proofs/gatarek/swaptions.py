"""Chapter 8 of Gatarek, Bachert and Maksymiuk (2006): calibration to swaptions alone."""

from collections.abc import Callable

from lmm_xl.calibration.methods.catalogue import run_method

from ...functions.formulas import Area, Formula, constant, lmm
from ..proof import Check, Proof
from . import separated as gatarek_separated
from .markets import (
    FORWARD,
    MATRIX_WIDTH,
    SPARE,
    Rows,
    annual_market,
    book_weights,
    market_of,
    refusal,
    root,
    rounded,
    swaptions,
    table,
)

MISPRINTS = (
    ("Section 8.2", "Its vols count option time in 30/360, and its matrices in ACT/365. Lambda goes by whole years."),
    ("Section 8.2", "What it calls RMSE is a sum of squared errors."),
    ("Table 8.7", "The difference at 3Y x 5Y is printed as 0.05, for 0.06. It is left out."),
    ("Table 8.12", "It keeps six factors, and Table 8.13 eight."),
    ("Table 8.13", "1Y x 1Y is printed as 23.68 for 26.38, and 3Y x 3Y as 19.18 for 19.08. Both are left out."),
    ("Table 8.14", "5Y x 3Y is printed as 16.83, for 16.38. It is left out."),
    ("Section 8.3", "Its Lambda falls with expiry, which needs a negative variance. Ours rises, with no larger error."),
    ("Table 8.18", "The matrix that is labelled 10 is number 9."),
    ("Example 8.3", "The forward from 3Y needs an imaginary vol. lmm-xl refuses, unless 'complex vols' is nearest."),
    ("Table 8.23", "Each weight has the accrual of the year before. A discount curve gives lmm-xl the same weights."),
    ("Table 8.24", "Its vols from 5Y to 1Y, as in Table 10.6, miss their own equations by up to 0.11 points."),
)
PERCENT = 0.006
COTERMINALS = [(expiry, 10 - expiry) for expiry in range(1, 10)]
SOUND = 6  # the first expiry from which the printed coterminal vols solve their equations


def _cascade_vols(proof: Proof, *ranges: Formula) -> Area:
    return proof.working(lmm("VIEW", proof.working(lmm("CALIBRATE", *ranges), SPARE).whole, "volatilities"))


def _single_factor(proof: Proof) -> Callable[[int, int], Formula]:
    """Gatarek's phi, by forward and step: the vol times the root of the step's length."""
    method = proof.input([["settings"], ["method", "locally single factor"]])
    vols = _cascade_vols(proof, proof.input([*annual_market(years=11), *swaptions()]), method)
    lengths = [vols.at(0, 1), *(vols.at(0, step + 1) - vols.at(0, step) for step in range(1, 10))]
    return lambda i, step: vols.at(i, step) * root(lengths[step - 1])


def table_8_17() -> Proof:
    title = "The method locally single factor: each year's standard deviations, in percent, with Table 8.19"
    proof = Proof("Table 8.17", title, "forward", MATRIX_WIDTH)
    phi = _single_factor(proof)
    for row in table("8.17"):
        i, step = int(row["forward"]), int(row["period"]) + 1
        proof.check(f"from {i}Y", f"year {step}", row["phi_pct"], phi(i, step) * 100, PERCENT)
    for row in table("8.19"):
        i = int(row["forward"])
        proof.check(f"from {i}Y", "Table 8.19", row["gamma_first_component_pct"], phi(i, 1) * 100, PERCENT)
    return proof


def table_8_18() -> Proof:
    title = "The method locally single factor: covariances up to 1Y, 2Y and 10Y, in percent"
    proof = Proof("Table 8.18", title, "time and forward", MATRIX_WIDTH)
    phi = _single_factor(proof)
    for row in table("8.18"):
        i, j, years = int(row["row"]), int(row["column"]), min(int(row["matrix_label"]) + 1, 10)
        first, *later = (phi(i, step) * phi(j, step) for step in range(1, years + 1))
        proof.check(f"to {years}Y, from {i}Y", f"with {j}Y", row["covariance_pct"], sum(later, first) * 100, PERCENT)
    return proof


def example_8_3() -> Proof:
    proof = Proof("Example 8.3", "The method historical, in percent, up to its first failure", "forward", 5)
    history = {(row["row_forward"], row["column_forward"]): float(row["correlation"]) for row in table("8.20")}
    years = range(1, 4)
    matrix: Rows = [[f"{i}Y", *(history[f"{i}Y-{i + 1}Y", f"{j}Y-{j + 1}Y"] for j in years)] for i in years]
    quotes = swaptions([(i, j) for i in years for j in years if i + j <= 4])
    market = proof.input([*annual_market(years=4), *quotes])
    chosen: Rows = [["settings"], ["method", "historical"], [], ["correlation"], ["reset", *(f"{i}Y" for i in years)]]
    method = proof.input([*chosen, *matrix])
    nearest = proof.input([["settings"], ["complex vols", "nearest"]])
    model = proof.working(lmm("CALIBRATE", market, method, nearest), SPARE)
    vols, errors = (proof.working(lmm("VIEW", model.whole, what)) for what in ("volatilities", "swaption errors"))
    for i, printed in enumerate((["22.70"], ["29.61", "11.26"], ["34.63", "29.34"]), 1):
        for step, vol in enumerate(printed, 1):
            proof.check(f"from {i}Y", f"year {step}", vol, vols.at(i, step) * 100, 0.03)
    quoted = proof.working(lmm("VIEW", model.whole, "swaptions")).at(3, 1) - errors.at(3, 1)
    left = quoted**2 * vols.at(0, 3) - vols.at(3, 1) ** 2 - vols.at(3, 2) ** 2
    proof.check("from 3Y", "variance left for year 3", "-7.50", left * 100, 0.03)
    failed = lmm("CALIBRATE", market, method)
    proof.rows["from 3Y"]["year 3"] = Check("refused", refusal(failed, "#LMM: swaptions, 3Y, 1Y: complex vol"))
    return proof


def _coterminal(proof: Proof) -> tuple[tuple[Formula, ...], Area]:
    market = proof.input([*annual_market(years=10), *swaptions(COTERMINALS)])
    weights, curve = book_weights(proof, market)
    return (market, weights, proof.input([["settings"], ["method", "coterminal"], ["factors", 1.0]])), curve


def table_8_24() -> Proof:
    title = "The method coterminal, in percent, with Tables 8.22, 10.5 and 10.6"
    proof = Proof("Table 8.24", title, "expiry", MATRIX_WIDTH)
    inputs, curve = _coterminal(proof)
    model = proof.working(lmm("CALIBRATE", *inputs), SPARE)
    fit, vols = proof.working(lmm("PART", model.whole, "fit")), proof.working(lmm("VIEW", model.whole, "volatilities"))
    for rates, finer, copy, own in zip(*map(table, ("8.22", "10.5", "10.6", "8.24")), strict=False):
        i, name = int(rates["expiry_years"]), f"{rates['expiry_years']}Y"
        forward, rate, vol = curve.at(i + 1, FORWARD) * 100, fit.at(i, 3) * 100, vols.at(i, 1) * 100
        proof.check(name, "forward, 8.22", rates["forward_rate_pct"], forward, 0.001)
        proof.check(name, "forward, 10.6", copy["forward_rate_pct"], forward, 0.001)
        proof.check(name, "swap rate, 8.22", rates["swap_rate_pct"], rate, 0.001)
        proof.check(name, "swap rate, 10.5", finer["swap_rate_pct"], rate, 1e-5)
        proof.check(name, "swaption repriced", rates["swaption_vol_pct"], fit.at(i, 5) * 100, 1e-9)
        if i >= SOUND:
            proof.check(name, "vol, 10.6", copy["vol_pct"], vol, 0.001)
            proof.check(name, "vol, 8.24", own["vol_pct"], rounded(vol, own["vol_pct"]), 0.001)
        else:
            proof.check(name, "inexact vol, 10.6", copy["vol_pct"], vol, 0.11)
            proof.check(name, "inexact vol, 8.24", own["vol_pct"], vol, 0.11)
    return proof


def table_8_23() -> Proof:
    proof = Proof("Table 8.23", "The coterminal weights, and the quadratics of Table 8.24", "expiry", MATRIX_WIDTH)
    market = market_of(*_coterminal(proof)[0])
    swaps = market.swaps(market.swaption_quotes)
    for row in table("8.23"):
        i, payment = int(row["expiry_years"]), int(row["payment_year"])
        proof.check(f"{i}Y", f"paid at {payment}Y", row["weight"], constant(swaps.slopes[i - 1, payment - 1]), 2e-5)
    vols = run_method(market).caplet_vols
    for row in table("8.24"):
        if (i := int(row["expiry_years"])) >= SOUND:
            weights = swaps.slopes[i - 1, 1:] * market.periods.forwards[1:]
            known, own = weights[i:] @ vols[i:], weights[i - 1]
            variance = (market.swaption_quotes[i - 1].vol * swaps.rates[i - 1]) ** 2
            for name, value in zip("abc", (own**2, 2 * own * known, known**2 - variance), strict=True):
                proof.check(f"{i}Y", name, row[name], constant(value), 5e-8)
            other = -2 * known / own - vols[i - 1]  # the two roots sum to -b / a
            proof.check(f"{i}Y", "negative root (%)", row["negative_root_pct"], constant(100 * other), 0.005)
    return proof


PROOFS: tuple[Callable[[], Proof], ...] = (*gatarek_separated.PROOFS, table_8_17, table_8_18, example_8_3, table_8_24)
WORKED_EXAMPLES: tuple[Callable[[], Proof], ...] = (*gatarek_separated.WORKED_EXAMPLES, table_8_23)
