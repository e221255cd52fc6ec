"""The joint calibrations of Brigo's lecture 3 to the caplets and swaptions of 16 May 2000.

His tables are recomputed at his parameters. Our own fits then have to do as well.
"""

from collections.abc import Callable

import numpy as np

from lmm_xl.calibration.fit_report import fit_report
from lmm_xl.calibration.methods.abcd import scaled_to_caplets
from lmm_xl.calibration.problem import Problem
from lmm_xl.model.ageing import terminal_correlation
from lmm_xl.model.model import Model
from lmm_xl.model.volatility import Abcd, Separable, Volatility

from ...functions.formulas import constant, lmm
from .. import annual_grid as grid
from ..annual_grid import SWAPTIONS_WIDTH, Blocks, Printed
from ..proof import Proof
from .markets import curve_2000, table

MISPRINTS = (
    ("Joint fits", "Their swaption matrix is not that of the 2000 cascade: 1Y into 1Y is 16.4%, and there 18.0%."),
    ("Joint piecewise", "The printed scales are too coarse for the printed errors, so they are recomputed."),
    ("Joint abcd", "His vol is (a u + d) exp(-b u) + c, so his a, b, c and d are our b, c, d and a."),
    ("Joint abcd", "His solution breaks his own bounds: angles step by up to pi/2, and scales go down to 0.871."),
)
TERMINAL_YEARS = 10
MARKET_VOL, ERROR = 4, 6


def _blocks(method: str) -> Blocks:
    """He leaves out the swaptions into 1Y, which are caplets on this grid."""
    caplets = grid.caplets(grid.column(table("forwards_caplet_vols_2000_05_16"), "caplet_vol"))
    vols = {key: vol for key, vol in grid.vols_of(table("swaption_vols_2000_05_16"), 100).items() if key[1] > 1}
    return [*grid.settings(period="1Y", method=method, factors=2), *curve_2000(), *caplets, *grid.swaptions(vols)]


def _model(market: Problem, volatility: Volatility, printed: Printed) -> Model:
    angles = grid.column(printed, "theta_rad")
    return market.model(volatility, np.column_stack([np.cos(angles), np.sin(angles)]))


def _separable(market: Problem) -> Separable:
    shape = np.array(grid.column(table("joint_spc_parameters"), "psi"))
    return scaled_to_caplets(market, Separable(shape, np.ones(len(shape))))


def _piecewise(market: Problem) -> Model:
    return _model(market, _separable(market), table("joint_spc_parameters"))


def _abcd(market: Problem) -> Model:
    his = grid.named(table("joint_le_abcd"))
    shape = Abcd(his["d"], his["a"], his["b"], his["c"], np.ones(len(market.resets)))
    return _model(market, scaled_to_caplets(market, shape), table("joint_le_angles"))


def piecewise_scales() -> Proof:
    proof = Proof("Joint piecewise scales", "The scales that make the caplets exact, for the printed shape", "reset")
    scales = _separable(grid.market_of(_blocks("joint piecewise"))).scales
    for row, scale in zip(table("joint_spc_parameters"), scales, strict=True):
        proof.check(f"{row['index']}Y", "scale", row["phi"], constant(scale), 1e-4)
    return proof


def _errors(method: str, name: str, model: Callable[[Problem], Model]) -> Proof:
    title = "Market less model swaption vols at the printed parameters, in percent of the market's"
    proof, market = Proof(f"{method.capitalize()} errors", title, "expiry"), grid.market_of(_blocks(method))
    fits = {(fit.quote.expiry, fit.quote.tenor): fit for fit in fit_report(market, model(market))}
    for (expiry, tenor), printed in grid.cells(table(f"joint_{name}_swaption_errors")).items():
        fit = fits[f"{expiry}Y", f"{tenor}Y"]
        proof.check(f"{expiry}Y", f"into {tenor}Y", printed, constant(-100 * fit.error / fit.quote.vol), 0.01)
    return proof


def piecewise_terminal() -> Proof:
    proof = Proof("Joint piecewise terminal", "Terminal correlation at 10Y, at the printed parameters", "reset")
    matrix = terminal_correlation(_piecewise(grid.market_of(_blocks("joint piecewise"))), TERMINAL_YEARS)
    for (i, j), printed in grid.cells(table("joint_spc_terminal_correlation_10y")).items():
        proof.check(f"{i}Y", f"with {j}Y", printed, constant(matrix[i - TERMINAL_YEARS, j - TERMINAL_YEARS]), 0.006)
    return proof


def _refit(method: str, name: str) -> Proof:
    title = f"The method {method}: exact caplets, and swaption errors no higher than printed"
    proof = Proof(f"{method.capitalize()} refit", title, "error", SWAPTIONS_WIDTH)
    printed = grid.vols_of(table(f"joint_{name}_swaption_errors")).values()
    fit = proof.working(lmm("PART", lmm("CALIBRATE", proof.input(_blocks(method))), "fit"))
    # The fit lists the caplets first. Fixed rows keep a failed calibration from passing with no errors at all.
    count = len(grid.column(table("forwards_caplet_vols_2000_05_16"), "caplet_vol"))
    caplets = [fit.at(1 + row, ERROR) for row in range(count)]
    errors = [fit.at(1 + count + row, ERROR) / fit.at(1 + count + row, MARKET_VOL) for row in range(len(printed))]
    heading = "swaptions (% of vol)"
    grid.check_no_higher(proof, "rms", heading, grid.root_mean_square(printed), grid.rms(errors) * 100)
    grid.check_no_higher(proof, "largest", heading, max(map(abs, printed)), grid.largest(errors) * 100)
    proof.check("largest", "caplets", "0.0", grid.largest(caplets), grid.EXACT)
    return proof


PROOFS: tuple[Callable[[], Proof], ...] = (lambda: _refit("joint piecewise", "spc"), lambda: _refit("joint abcd", "le"))
# At an optimiser's output, which no worksheet function takes.
WORKED_EXAMPLES: tuple[Callable[[], Proof], ...] = (
    piecewise_scales,
    lambda: _errors("joint piecewise", "spc", _piecewise),
    piecewise_terminal,
    lambda: _errors("joint abcd", "le", _abcd),
)
