"""The settings of a SABR fit."""

from lmm_xl import LmmError
from lmm_xl.market.smile.cube_fit import DEFAULT_BETA

from ..cells.ranges import Cell, show
from ..cells.values import parse_number, read_number
from ..cells.words import squash
from .setting import Setting, yes


def read_beta(cell: Cell) -> float | str:
    """A number, or the word fit."""
    if squash(cell) == "fit":
        return "fit"
    if not parse_number(cell) or not 0 <= read_number(cell) <= 1:
        raise LmmError(f"{show(cell)} is not a SABR beta. Give a number from 0 to 1, or fit.")
    return read_number(cell)


SABR_SETTINGS = {
    "beta": Setting(
        "0 to 1, or fit", f"SABR's power of the rate: 0 is normal and 1 lognormal. Default {DEFAULT_BETA}.", read_beta
    ),
    "match atm": Setting("no, yes", "Whether LMM_SABR_CUBE matches each at-the-money quote exactly.", yes),
}
