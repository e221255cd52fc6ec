"""The vectors in the appendix of Klynsmith (2011), and the fits of chapter 9 at their printed parameters."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from lmm_xl.calibration.fit_report import parametric_fit
from lmm_xl.calibration.methods.abcd import scaled_to_caplets
from lmm_xl.calibration.problem import Problem
from lmm_xl.model.volatility import Abcd, AbcdG

from ...blocks.samples import sample_blocks
from ...cells.ranges import Table
from ...functions.formulas import constant, lmm
from .. import annual_grid as grid
from ..annual_grid import Printed
from ..proof import Proof, published

MISPRINTS = (("Appendix", "The EUR scaling factors need the year fractions rounded to four decimals, as printed."),)
FORMS = {"abcd": "abcd", "g": "abcd-g"}


def _table(name: str) -> Printed:
    return published("klynsmith", name)


def year_fractions() -> Proof:
    proof = Proof("Appendix times", "Years from spot to each EUR quarter", "quarter")
    curve = proof.working(lmm("BOOTSTRAP", proof.input(sample_blocks("EUR", "settings", "curve"))))
    for row in _table("appendix_eur_year_fractions")[1:]:
        proof.check(row["index"], "years", row["time_years"], curve.at(int(row["index"]), 0), 6e-5)
    return proof


def zar_vols() -> Proof:
    proof = Proof("Appendix vols", "The ZAR vols of Table 9.3, to ten decimals", "quarters")
    blocks: Table = [*sample_blocks("ZAR", "settings"), ["method", "time to maturity"], []]
    model = grid.calibrated(proof, blocks + sample_blocks("ZAR", "curve", "caplets"))
    vols = proof.working(lmm("VIEW", model.whole, "volatilities"))
    for row in _table("appendix_zar_caplets"):
        proof.check(row["index"], "vol", row["eta"], vols.at(int(row["index"]), 1), 1e-10)
    return proof


def _markets() -> dict[str, Problem]:
    """The thesis rounds its EUR times to four decimals, so these resets are too. Exact ones move a scale by 2e-5."""
    rows = _table("appendix_eur_caplets")
    caplets: Table = [[f"{3 * int(row['index'])}M", float(row["caplet_vol"])] for row in rows]
    eur = grid.market_of([*sample_blocks("EUR", "settings", "curve"), [], ["caplets"], ["expiry", "vol"], *caplets])
    return {
        "eur": replace(eur, periods=replace(eur.periods, resets=eur.periods.resets.round(4))),
        "zar": grid.market_of(sample_blocks("ZAR", "settings", "curve", "caplets")),
    }


def _scaled(market: Problem, form: str, values: Mapping[str, float]) -> Abcd:
    a, b, c, d = (values[name] for name in "abcd")
    ones = np.ones(len(market.resets))
    if form == "abcd":
        return scaled_to_caplets(market, Abcd(a, b, c, d, ones))
    # The thesis gave g the EUR horizon in both markets.
    horizon = float(_table("appendix_eur_year_fractions")[-1]["time_years"])
    epsilons = np.array([values[f"epsilon_{number}"] for number in range(1, 7)])
    return scaled_to_caplets(market, AbcdG(a, b, c, d, ones, epsilons, horizon, float(market.resets[-1])))


def scaling_factors() -> Proof:
    proof = Proof("Appendix scales", "The factors that make each caplet exact, at the printed parameters", "caplet")
    markets = _markets()
    for name, form, heading in (("eur", "abcd", "abcd"), ("zar", "abcd", "abcd"), ("zar", "g", "abcd_g")):
        values = grid.named([row for row in _table("appendix_parameters") if row["market"] == name])
        scales = _scaled(markets[name], form, values).scales
        for row, scale in zip(_table(f"appendix_{name}_caplets"), scales, strict=True):
            printed = row[f"scaling_factor_{heading}"]
            proof.check(row["index"], f"{name.upper()} {FORMS[form]}", printed, constant(scale), 1e-8)
    return proof


def objectives() -> Proof:
    proof = Proof("Chapter 9 objectives", "The errors of abcd and abcd-g at the printed parameters", "fit")
    for name, market in _markets().items():
        rows = [row for row in _table("fitted_parameters") if row["market"] == name and row["model"] in FORMS]
        for row in rows:
            if row["parameter"] == "objective":
                volatility = _scaled(market, row["model"], grid.named(rows))
                error = parametric_fit(market.model(volatility, np.ones((len(market.resets), 1))))["objective"]
                proof.check(f"{name.upper()} {FORMS[row['model']]}", "objective", row["value"], constant(error), 5e-7)
    return proof


PROOFS: tuple[Callable[[], Proof], ...] = (year_fractions, zar_vols)
WORKED_EXAMPLES = (scaling_factors, objectives)  # at an optimiser's output, which no worksheet function takes
