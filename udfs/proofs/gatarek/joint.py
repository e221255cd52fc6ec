"""Chapter 9 of Gatarek, Bachert and Maksymiuk (2006): calibration to caps and swaptions together."""

import datetime as dt
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lmm_xl.calibration.methods.abcd import scaled_to_caplets
from lmm_xl.model.swaptions import Swaps, swaption_vols
from lmm_xl.model.volatility import Separable
from lmm_xl.numerics.arrays import Floats

from ...functions.formulas import Area, Formula, constant, lmm, lookup
from ..proof import Check, Proof
from . import parametric as gatarek_parametric
from .markets import (
    CAPLET_VOL,
    DATE,
    FACTOR,
    FORWARD,
    MATRIX_WIDTH,
    ONE,
    TIME,
    Rows,
    annual_market,
    book_weights,
    caplets,
    check_matrix,
    market_of,
    quarterly_market,
    quarters,
    span,
    swaptions,
    table,
)

MISPRINTS = (
    ("Table 9.1", "Its factors, like those of Table 9.2, run from the trade date and not from spot."),
    ("Table 9.7", "Its first rate is from the trade date's factor over 365 days: 2.2972%, where spot gives 2.2738%."),
    ("Table 9.10", "Its weights are those of Table 8.23, and give the swap rates of Table 9.3."),
    ("Table 9.13", "Every swaption takes the angles of the first forwards, so no one model gives these vols."),
    ("Table 9.15", "It multiplies by the time to payment, where the time to reset is right. So does Section 9.3."),
    ("Table 9.16", "Its abcd curve ends at -33%. The method abcd does as well only with a negative 'short vol floor'."),
    ("Table 9.19", "The time at 5Y6M is ACT/360, which spoils six more cells. They and the last accrual are left out."),
    ("Table 9.19", "Each year fraction is printed a row early. That of 4Y6M is illegible, and is left out."),
    ("Table 9.21", "It uses the wrong time at 5Y6M too. Phi at 2Y9M and 7Y lacks a zero, and is left out."),
    ("Table 9.22", "The printed algorithm misses it by 0.29 points. The test is an error no higher than printed."),
)
FORWARDS = 19
VOL_POINTS = 0.015  # the tolerance of Table 9.13
LONG_FORWARD, LONG_VOL, FIRST_WEIGHT = 1, 2, 5  # of the block conversion


def _dated(text: str, ours: Formula) -> dict[str, Check]:
    return {"date": Check(dt.date.fromisoformat(text), ours)}


def table_9_2() -> Proof:
    proof = Proof("Table 9.2", "Yearly caplet vols from quarterly ones, with Tables 9.1, 9.7 and 9.9", "period end")
    market, read = quarterly_market(proof)
    curve, stripped = proof.working(lmm("BOOTSTRAP", market)), proof.working(lmm("STRIP_CAPLETS", market))
    yearly = proof.working(lmm("PART", lmm("CONVERT_CAPLETS", market, "1Y"), "conversion"))
    for row in table("9.1"):
        name, i = f"9.1, {row['tenor']}", quarters(row["tenor"])
        proof.rows[name] = _dated(row["date"], curve.at(i, DATE))
        proof.check(name, "year fraction", row["year_fraction"], curve.at(i, TIME) - curve.at(i - 1, TIME), 5e-5)
        proof.check(name, "discount factor", row["discount_factor"], read.at(i, FACTOR), 2e-6)
        proof.check(name, "forward (%)", row["forward_rate_pct"], curve.at(i, FORWARD) * 100, 1e-4)
        proof.check(name, "vol (%)", row["caplet_vol_pct"], stripped.at(i - 1, CAPLET_VOL) * 100, 0.01)
        proof.check(name, "yearly forward (%)", row["annual_forward_rate_pct"], yearly.at(1, LONG_FORWARD) * 100, 1e-4)
    for row in table("9.2"):
        name, year = f"9.2, {row['end_year']}Y", int(row["end_year"])
        accrual = curve.at(4 * year, TIME) - curve.at(4 * year - 4, TIME)
        forward = yearly.at(year - 1, LONG_FORWARD) * 100
        proof.rows[name] = _dated(row["date"], curve.at(4 * year, DATE))
        proof.check(name, "year fraction", row["annual_year_fraction"], accrual, 5e-5)
        proof.check(name, "discount factor", row["discount_factor"], read.at(4 * year, FACTOR), 2e-6)
        proof.check(name, "vol (%)", row["annual_vol_pct"], yearly.at(year - 1, LONG_VOL) * 100, 0.01)
        proof.check(name, "yearly forward (%)", row["annual_forward_rate_pct"], forward, 1e-4)
        for k in range(4):
            proof.check(name, f"weight {k + 1}", row[f"a{k + 1}"], yearly.at(year - 1, FIRST_WEIGHT + k), 2e-6)
    for row in table("9.7")[1:]:
        year = int(row["end_year"])
        first = (ONE / read.at(4, FACTOR) - 1) / curve.at(4, TIME)
        forward = yearly.at(year - 1, LONG_FORWARD) if year > 1 else first
        proof.check(f"9.7, {year}Y", "yearly forward", row["forward_rate"], forward, 1e-6)
    for row in table("9.9"):
        i = int(row["expiry_years"])
        proof.check(f"9.9, {i + 1}Y", "vol (%)", row["market_caplet_vol_pct"], yearly.at(i, LONG_VOL) * 100, 0.01)
    return proof


def _yearly_quotes() -> Rows:
    """The yearly caplets, and the swaptions of Table 9.13."""
    vols: Rows = [[f"{r['expiry_years']}Y", round(float(r["market_caplet_vol_pct"]) / 100, 8)] for r in table("9.9")]
    return [["caplets"], ["expiry", "vol"], *vols, [], *swaptions([span(row) for row in table("9.13")])]


def table_9_3() -> Proof:
    proof = Proof("Table 9.3", "Forward swap rates with the book's weights, in percent", "expiry", MATRIX_WIDTH)
    market = proof.input([*annual_market(), *swaptions([span(row) for row in table("9.3")])])
    # Any method will do: the fit report has each swap rate, as the strike.
    method = proof.input([["settings"], ["method", "endogenous cascade"], ["factors", 1.0]])
    fit = proof.working(lmm("PART", lmm("CALIBRATE", market, book_weights(proof, market)[0], method), "fit"))
    for i, row in enumerate(table("9.3"), 1):
        expiry, length = span(row)
        proof.check(f"{expiry}Y", f"into {length}Y", row["swap_rate_pct"], fit.at(i, 3) * 100, 0.006)
    return proof


def _no_worse(proof: Proof, name: str, summary: Area, instrument: str, errors: list[float]) -> None:
    printed = round(float(np.sqrt(np.mean(np.square(errors)))), 6)
    ours = lookup(f"{instrument} rms error", summary.whole) * 100
    proof.rows.setdefault(name, {})[f"{instrument} rms error"] = Check(printed, ours, at_most=True)


def _errors(number: str, model: str, market: str) -> list[float]:
    return [float(row[model]) - float(row[market]) for row in table(number)]


def joint_fits() -> Proof:
    title = "The joint methods, with errors no higher than those of Tables 9.9, 9.13 and 9.22, in vol points"
    proof = Proof("Table 9.13", title, "method", MATRIX_WIDTH)
    quarterly = [*caplets(table("9.14"), "caplet_vol"), [], *swaptions([span(row) for row in table("9.22")])]
    cases: tuple[tuple[str, str, float, Rows], ...] = (
        ("joint piecewise", "9.13", 2.0, [*annual_market(), *_yearly_quotes()]),
        ("joint abcd", "9.22", 3.0, [*annual_market(period="3M"), *quarterly]),
    )
    for method, number, factors, market in cases:
        chosen = proof.input([["settings"], ["method", method], ["factors", factors]])
        summary = proof.working(lmm("PART", lmm("CALIBRATE", proof.input(market), chosen), "summary"))
        _no_worse(proof, method, summary, "swaption", _errors(number, "theoretical_vol_pct", "market_vol_pct"))
        if number == "9.13":
            _no_worse(proof, method, summary, "cap", _errors("9.9", "lfm_caplet_vol_pct", "market_caplet_vol_pct"))
    return proof


def _two_factors(angles: Floats) -> Floats:
    return np.column_stack([np.cos(angles), np.sin(angles)])


def printed_fit() -> Proof:
    proof = Proof("Section 9.2", "Tables 9.6 and 9.9 to 9.13, from the parameters of Table 9.8", "cell", MATRIX_WIDTH)
    inputs = proof.input([*annual_market(), *_yearly_quotes()])
    frozen = proof.input([["settings"], ["swaption formula", "frozen"]])
    market = market_of(inputs, book_weights(proof, inputs)[0], frozen)
    market = replace(market, periods=replace(market.periods, resets=np.arange(FORWARDS + 1.0)))  # whole years
    start = scaled_to_caplets(market, Separable(np.ones(FORWARDS), np.ones(FORWARDS)))
    for row, scale in zip(table("9.6")[2:], start.scales, strict=True):
        proof.check(f"9.6, {row['i']}", "scale", row["psi"], constant(scale), 2e-4)

    shape, scales, angles = (np.array([float(row[key]) for row in table("9.8")]) for key in ("epsilon", "psi", "theta"))
    model = market.model(Separable(shape, scales), _two_factors(angles))
    for row, vol in zip(table("9.9"), model.caplet_vols, strict=True):
        proof.check(f"9.9, {row['expiry_years']}", "caplet vol", row["lfm_caplet_vol_pct"], constant(100 * vol), 0.01)
    for row in table("9.10"):
        expiry, length = span(row)
        weights = Swaps.on(market.periods, [(expiry, expiry + length - 1)], "frozen").slopes[0, expiry:]
        name = f"9.10, {expiry}, {length}, {row['payment']}"
        proof.check(name, "weight", row["weight"], constant(weights[int(row["payment"]) - 1]), 1e-5)
    check_matrix(proof, "9.11", "vol", table("9.11"), model.step_vols, 0.006)
    check_matrix(proof, "9.12", "correlation", table("9.12"), model.correlation, 0.0006)
    for row, quote in zip(table("9.13"), market.swaption_quotes, strict=True):
        expiry, length = span(row)
        # Gatarek gives the first angle to the first forward of each swap, whatever its expiry.
        restarted = replace(model, loadings=_two_factors(np.roll(angles, expiry - 1)))
        (vol,) = swaption_vols(restarted, market.swaps([quote]))
        name = f"9.13, {expiry}, {length}"
        proof.check(name, "swaption vol", row["theoretical_vol_pct"], constant(100 * vol), VOL_POINTS)
        relative = constant(100 * (1 - vol / quote.vol))
        proof.check(name, "relative difference", row["relative_difference_pct"], relative, VOL_POINTS / quote.vol)
    return proof


PROOFS: tuple[Callable[[], Proof], ...] = (table_9_2, table_9_3, joint_fits, *gatarek_parametric.PROOFS)
WORKED_EXAMPLES: tuple[Callable[[], Proof], ...] = (printed_fit, *gatarek_parametric.WORKED_EXAMPLES)
