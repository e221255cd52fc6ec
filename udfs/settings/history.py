"""The settings that say how a history is read and estimated from, and those of a Svensson curve."""

from collections.abc import Mapping
from typing import Any

from lmm_xl import LmmError
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.market.curves.svensson import PARAMETERS
from lmm_xl.market.history.data import HISTORY_TYPES
from lmm_xl.market.history.days import INTERVALS, MISSING_DAYS, is_interval
from lmm_xl.market.history.options import (
    CHANGES,
    FEWEST_TRADING_DAYS,
    HISTORY_INTERPOLATIONS,
    MATURITIES,
    MOST_TRADING_DAYS,
    SETTING_NAMES,
    HistoryOptions,
)

from ..cells.ranges import Cell, show
from ..cells.values import parse_tenor, read_date, read_number
from ..cells.words import squash
from .setting import Setting, between, choice


def _interval(cell: Cell) -> Tenor:
    tenor = INTERVALS.get(squash(cell)) or (parse_tenor(cell) if isinstance(cell, str) else None)
    if tenor and is_interval(tenor):
        return tenor
    raise LmmError(f"{show(cell)} is not an interval. Use daily, weekly, monthly, or whole weeks or months like 2W.")


def _length(cell: Cell) -> Tenor:
    # A bare 60 is more likely meant as days than as years.
    tenor = parse_tenor(cell) if isinstance(cell, str) else None
    if not tenor or not tenor.years:
        raise LmmError(f"{show(cell)} is not a length of time. Write it with its unit, like 6M or 2Y.")
    return tenor


ESTIMATE_SETTINGS = {
    "history type": choice(HISTORY_TYPES, "What a history holds. par is deposits up to 1Y, and swaps beyond."),
    "history changes": choice(CHANGES, "log is of forward + model shift. absolute gives normal vols."),
    "history maturity": choice(
        MATURITIES, "A forward keeps its time to maturity, or keeps its dates for each 'history roll'."
    ),
    "history roll": Setting("a tenor", "How long fixed dates are kept, in whole periods. Default: one.", _length),
    "history interval": Setting(
        "daily, weekly, monthly, or a tenor", "Of each change. Default: as far apart as the rows are.", _interval
    ),
    "history start": Setting("a date", "The first day used. Default: the first row.", read_date),
    "history end": Setting("a date", "The last day used. Default: the valuation date, or the last row.", read_date),
    "history window": Setting("a tenor", "In place of 'history start': how far back from the last day.", _length),
    "history interpolation": choice(
        HISTORY_INTERPOLATIONS, "Of each day's curve. Default: as 'interpolation'. svensson is a fit."
    ),
    "missing days": choice(
        MISSING_DAYS, "Leave out a change over a missing day, scale it to one day, or first fill holes in a row."
    ),
    "trading days": between(
        FEWEST_TRADING_DAYS, MOST_TRADING_DAYS, "In a year, to annualise daily changes. Default: 252."
    ),
}
SVENSSON_SETTINGS = {
    f"svensson {name}": between(1e-3, 1000, "In years. Give both taus to fit only the betas.")
    if name.startswith("tau")
    else Setting("a decimal", "Give all six parameters for LMM_SVENSSON to use them, and fit nothing.", read_number)
    for name in PARAMETERS
}
HISTORY_SETTINGS: dict[str, Setting] = ESTIMATE_SETTINGS | SVENSSON_SETTINGS
DATE_KEYS = ("history start", "history end")


def history_options(given: Mapping[str, Any]) -> HistoryOptions:
    """The history's settings among those that the user gave."""
    return HistoryOptions(**{field: given.get(name) for field, name in SETTING_NAMES.items()})
