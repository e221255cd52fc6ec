"""The Svensson curve of Packham (2005), recomputed through LMM_SVENSSON. Rates are in percent, as printed."""

import datetime as dt
from collections.abc import Callable

from lmm_xl.market.curves.svensson import PARAMETERS

from ...cells.ranges import Cell, Table
from ...functions.formulas import lmm, lookup
from ..proof import Check, Proof, published

MISPRINTS = (
    ("Table 3.1", "Its dates are not moved to business days, whereas those of Table 3.3 are. Neither has a spot lag."),
    ("Table 3.2", "Its parameters are not the optimum, so the test is an rms error no higher than theirs, 0.0068%."),
    ("Table 3.3", "A maturity is the end of the forward's period, and the rates accrue ACT/365, not ACT/360."),
)
PRINTED_RMS = 0.0068  # of Table 3.1's two columns
MODEL_RATE, FORWARD = 3, 4


def _settings(*more: list[Cell]) -> Table:
    return [["settings"], ["valuation date", dt.date(2005, 2, 1)], ["period", "6M"], *more]


def _parameters() -> Table:
    (row,) = published("packham", "table_3_2_svensson_parameters")
    values = (float(f"{text}e-2" if key.endswith("_pct") else text) for key, text in row.items())
    return [[f"svensson {name}", value] for name, value in zip(PARAMETERS, values, strict=True)]


def _quotes() -> list[dict[str, str]]:
    return published("packham", "table_3_1_market_and_svensson_rates")


def _market(*more: list[Cell]) -> Table:
    rows = _settings(["day count", "ACT/360"], ["fixed period", "1Y"], ["fixed day count", "30/360"], *more)
    rows += [[], ["curve (%)"], ["instrument", "tenor", "rate"]]
    for row in _quotes():
        rows.append(["deposit" if "M" in row["maturity"] else "swap", row["maturity"], float(row["market_rate_pct"])])
    return rows


def table_3_1() -> Proof:
    proof = Proof("Table 3.1", "EUR deposit and swap rates on the printed Svensson curve, 1 February 2005", "maturity")
    fit = proof.working(lmm("PART", lmm("SVENSSON", proof.input(_market(*_parameters()))), "fit"))
    for i, row in enumerate(_quotes(), 1):
        proof.check(row["maturity"], "rate (%)", row["svensson_rate_pct"], fit.at(i, MODEL_RATE) * 100, 2e-4)
    return proof


def table_3_2() -> Proof:
    proof = Proof("Table 3.2", "The Svensson curve fitted afresh, with an error no higher than printed", "fit")
    summary = proof.working(lmm("PART", lmm("SVENSSON", proof.input(_market())), "summary"))
    error = lookup("rms error", summary.whole) * 100
    proof.rows["rms error (%)"] = {"value": Check(PRINTED_RMS, error, at_most=True, decimals=4)}
    return proof


def table_3_3() -> Proof:
    proof = Proof("Table 3.3", "Six-month forwards on the printed Svensson curve", "period end")
    rows = _settings(["calendar", "TARGET"], ["day count", "ACT/365F"], ["horizon", "10Y"], *_parameters())
    curve = proof.working(lmm("PART", lmm("SVENSSON", proof.input(rows)), "curve"))
    for i, row in enumerate(published("packham", "table_3_3_forward_rates_6m"), 1):
        proof.check(row["maturity_years"], "forward (%)", row["forward_rate_pct"], curve.at(i, FORWARD) * 100, 5e-4)
    return proof


PROOFS: tuple[Callable[[], Proof], ...] = (table_3_1, table_3_2, table_3_3)
