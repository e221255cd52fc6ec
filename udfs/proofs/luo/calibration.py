"""The lognormal calibration of Luo (2016), section 5.2, on the EUR market of 16 May 2000."""

from collections.abc import Callable

import numpy as np

from lmm_xl.calibration.fit_report import parametric_fit
from lmm_xl.calibration.methods.abcd import scaled_to_caplets
from lmm_xl.model.volatility import Abcd

from ...functions.formulas import constant, lmm, lookup
from .. import annual_grid as grid
from ..annual_grid import SWAPTIONS_WIDTH, Blocks, Printed
from ..proof import Proof, published

MISPRINTS = (
    ("Section 5.2.1", "The parameters are those of (a u + d) exp(-b u) + c, and not of formula 3.2."),
    ("Section 5.2.1", "The printed fit is not the optimum, so the test of ours is an error no higher than printed."),
    ("Table 5", "Its parameters are not printed, so the test is an rms error no higher than the table's."),
)


def _table(name: str) -> Printed:
    return published("luo", name)


def _caplet_market() -> Blocks:
    rows = _table("table_1_forwards_caplet_vols")
    forwards = grid.column(rows, "forward_rate")
    # The first year's rate is not printed, and no vol depends on it.
    curve = grid.curve([forwards[0], *forwards])
    return [*grid.settings(period="1Y", method="abcd"), *curve, *grid.caplets(grid.column(rows, "caplet_vol"))]


def printed_abcd() -> Proof:
    proof = Proof("Section 5.2.1", "The error of abcd in total variance, at the printed parameters", "fit")
    his, market = grid.named(_table("section_5_2_1_abcd_fit")), grid.market_of(_caplet_market())
    ones = np.ones(len(market.resets))
    volatility = scaled_to_caplets(market, Abcd(his["d"], his["a"], his["b"], his["c"], ones))
    error = parametric_fit(market.model(volatility, ones[:, None]))["objective"]
    proof.check("abcd", "objective", str(his["error"]), constant(error), 1e-7)
    return proof


def abcd_refit() -> Proof:
    proof = Proof("Section 5.2.1 refit", "The method abcd, with an error no higher than printed", "fit")
    summary = proof.working(lmm("PART", lmm("CALIBRATE", proof.input(_caplet_market())), "summary"))
    printed = grid.named(_table("section_5_2_1_abcd_fit"))["error"]
    grid.check_no_higher(proof, "abcd", "objective", printed, lookup("objective", summary.whole), 7)
    return proof


def smoothing_refit() -> Proof:
    title = "Parametric smoothing of Table 2, with an error no higher than printed"
    proof = Proof("Table 5 refit", title, "error", SWAPTIONS_WIDTH)
    vols, percents = (grid.vols_of(_table(name)) for name in ("table_2_swaption_vols", "table_5_smoothing_errors"))
    blocks = proof.input([*grid.settings(matrix_smoothing="parametric"), *grid.swaptions(vols)])
    summary = proof.working(lmm("PART", lmm("FILL_SWAPTIONS", blocks), "summary"))
    printed = grid.root_mean_square(vol * percents[key] for key, vol in vols.items())
    grid.check_no_higher(proof, "rms", "vol points", printed, lookup("rms error", summary.whole) * 100)
    return proof


PROOFS: tuple[Callable[[], Proof], ...] = (abcd_refit, smoothing_refit)
WORKED_EXAMPLES = (printed_abcd,)  # at an optimiser's output, which no worksheet function takes
