"""The settings of LMM_PATHS and `lmm-xl paths`."""

import re

from lmm_xl.conventions.tenor import Tenor

from ..cells.ranges import Cell
from ..cells.values import read_tenor
from .setting import Setting


def _tenors(cell: Cell) -> tuple[Tenor, ...]:
    if not isinstance(cell, str):
        return (read_tenor(cell),)
    return tuple(map(read_tenor, filter(None, re.split(r"[,;]|\s+(?=\d)", cell.strip()))))


PATH_SETTINGS = {
    "path step": Setting("a tenor", "Between the dates of LMM_PATHS. Default: the model's period.", read_tenor),
    "path end": Setting("a tenor", "The last date of LMM_PATHS. Default: the model's horizon.", read_tenor),
    "path tenors": Setting(
        "tenors, with spaces or commas between",
        "Of the zero rates of LMM_PATHS. Default: the model's period, and nine from 1Y to 30Y.",
        _tenors,
    ),
}
