"""The cascades of Brigo's lecture 3: their vols, and the terminal correlations that follow."""

from collections.abc import Callable, Mapping

from ...functions.formulas import Area, Formula, lmm
from .. import annual_grid as grid
from ..annual_grid import CORRELATION_WIDTH, SWAPTIONS_WIDTH
from ..proof import Proof
from . import markets
from .markets import table
from .quotes import smoothed_2000

MARKET_WIDTH = SWAPTIONS_WIDTH + 1  # with a blank column, which shows that the matrix is not cut off
MISPRINTS = (
    (
        "Cascade 2000",
        "The printed 6Y, 8Y and 9Y swaption vols lack a digit. The tables need them interpolated to four decimals.",
    ),
    ("Smoothed 2000", "The input is his form at his parameters, interpolated at 6Y, 8Y and 9Y, and rounded to 0.01%."),
    ("Triangles 2002", "The correlation is reduced over all 19 forwards, so these sheets set a horizon of 20Y."),
    ("SC2 terminal", "These correlations are of the forwards themselves. Those of 2000 are of their logs."),
)
THREE = 1e-3  # decimals
TERMINAL_YEARS = 10


def _model_2000(proof: Proof, vols: Mapping[tuple[int, int], float | Formula]) -> Area:
    correlation = grid.angle_correlation(proof, grid.column(table("cascade_2000_angles"), "theta_rad"))
    settings = grid.settings(period="1Y", method="cascade", factors=2)
    return grid.calibrated(proof, [*settings, *markets.curve_2000(), *grid.swaptions(vols), *correlation])


def _market_2000(proof: Proof) -> Area:
    """He rounds the filled rows to four decimals, and prints three. Unrounded, they move a vol by up to 0.0025."""
    matrix = grid.filled(proof, markets.cascade_quotes_2000())
    keys = grid.cells(table("cascade_2000_swaption_vols"))
    return _model_2000(proof, {key: grid.rounded(matrix.at(*key), 4) for key in keys})


def _smoothed_2000(proof: Proof) -> Area:
    """He rounds the smoothed matrix to 0.01%. Unrounded, it moves a vol by up to 0.74 points."""
    return _model_2000(proof, {key: round(vol, 4) for key, vol in smoothed_2000().items()})


def _sc2(proof: Proof, rank: int) -> Area:
    return grid.calibrated(proof, markets.market_2002(markets.vols_2002(), factors=rank, **markets.pivot("sc2")))


def _terminal(proof: Proof, model: Area, name: str, view: str) -> Proof:
    matrix = proof.working(lmm("VIEW", model.whole, view, TERMINAL_YEARS))
    for (i, j), printed in grid.cells(table(f"{name}_terminal_correlation_10y")).items():
        computed = matrix.at(i - TERMINAL_YEARS + 1, j - TERMINAL_YEARS + 1)
        proof.check(f"{i}Y", f"with {j}Y", printed, computed, THREE)
    return proof


def cascade_2000() -> Proof:
    proof = Proof("Cascade 2000", "Vols from the rectangular cascade, five negative", "reset", CORRELATION_WIDTH)
    return grid.check_vols(proof, _market_2000(proof), table("cascade_2000_sigmas"), 1e-4)


def cascade_2000_terminal() -> Proof:
    proof = Proof("Cascade 2000 terminal", "That cascade's terminal correlation at 10Y", "reset", CORRELATION_WIDTH)
    return _terminal(proof, _market_2000(proof), "cascade_2000", "terminal correlation")


def smoothed() -> Proof:
    proof = Proof("Smoothed 2000", "Vols from the smoothed matrix, in percent", "reset", CORRELATION_WIDTH)
    return grid.check_vols(proof, _smoothed_2000(proof), table("cascade_2000_smoothed_sigmas"), 0.01, percent=True)


def smoothed_terminal() -> Proof:
    title = "Terminal correlation at 10Y, from the smoothed matrix"
    proof = Proof("Smoothed 2000 terminal", title, "reset", CORRELATION_WIDTH)
    return _terminal(proof, _smoothed_2000(proof), "cascade_2000_smoothed", "terminal correlation")


def _rebonato(rank: int) -> Proof:
    title = f"Vols from the 2002 triangle, with Rebonato's pivot form at rank {rank}"
    proof = Proof(f"Rebonato rank {rank}", title, "reset", MARKET_WIDTH)
    blocks = markets.market_2002(markets.triangle(markets.vols_2002()), factors=rank, **markets.pivot("rebonato 3"))
    printed = table(f"cascade_2002_rebonato3_rank{rank}_sigmas")
    return grid.check_vols(proof, grid.calibrated(proof, blocks), printed, THREE)


def sc2() -> Proof:
    title = "Vols from the 2002 rectangle, with the SC2 pivot form at rank 2"
    proof = Proof("SC2 rank 2", title, "reset", MARKET_WIDTH)
    return grid.check_vols(proof, _sc2(proof, 2), table("cascade_2002_sc2_rank2_sigmas"), THREE)


def _sc2_terminal(rank: int) -> Proof:
    title = f"Terminal correlation of the forwards at 10Y, with the SC2 pivot form at rank {rank}"
    proof = Proof(f"SC2 rank {rank} terminal", title, "reset", MARKET_WIDTH)
    return _terminal(proof, _sc2(proof, rank), f"cascade_2002_sc2_rank{rank}", "terminal rate correlation")


def endogenous() -> Proof:
    title = "Vols from the endogenous cascade, with the historical correlation at full rank"
    proof = Proof("Endogenous 2002", title, "reset", CORRELATION_WIDTH)
    model = grid.calibrated(proof, markets.endogenous_2002())
    return grid.check_vols(proof, model, table("endogenous_cascade_2002_sigmas"), THREE)


PROOFS: tuple[Callable[[], Proof], ...] = (
    cascade_2000,
    cascade_2000_terminal,
    smoothed,
    smoothed_terminal,
    lambda: _rebonato(7),
    lambda: _rebonato(4),
    sc2,
    lambda: _sc2_terminal(2),
    lambda: _sc2_terminal(10),
    endogenous,
)
WORKED_EXAMPLES: tuple[Callable[[], Proof], ...] = ()
