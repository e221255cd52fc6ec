"""The user's choices of how to estimate from a history."""

import datetime as dt
from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import LmmError
from lmm_xl.market.curves.interpolation import INTERPOLATIONS

from .data import HISTORY_TYPES
from .days import MISSING_DAYS, is_interval
from .estimate import SVENSSON

CHANGES = ("log", "absolute")
MATURITIES = ("constant", "fixed")
HISTORY_INTERPOLATIONS = (*INTERPOLATIONS, SVENSSON)
FEWEST_TRADING_DAYS, MOST_TRADING_DAYS = 200, 366

# The setting that each field of HistoryOptions stands for.
SETTING_NAMES = {
    "kind": "history type",
    "changes": "history changes",
    "maturity": "history maturity",
    "roll": "history roll",
    "interval": "history interval",
    "start": "history start",
    "end": "history end",
    "window": "history window",
    "interpolation": "history interpolation",
    "missing_days": "missing days",
    "trading_days": "trading days",
}
CHOICES: dict[str, Collection[str]] = {
    "kind": HISTORY_TYPES,
    "changes": CHANGES,
    "maturity": MATURITIES,
    "interpolation": HISTORY_INTERPOLATIONS,
    "missing_days": MISSING_DAYS,
}


@dataclass(frozen=True)
class HistoryOptions:
    """The settings of an estimate from a history. None leaves the default, which is in brackets here."""

    kind: str | None = None  # zero rate, forward or par (what the history says, or else zero rate)
    changes: str | None = None  # log, of forward + shift, or absolute (log)
    maturity: str | None = None  # a forward keeps a constant maturity, or has fixed dates (constant)
    roll: Tenor | None = None  # how long fixed dates are kept (one period)
    interval: Tenor | None = None  # of each change: a day, whole weeks or whole months (as the days are spaced)
    start: dt.date | None = None  # the first day used (the history's first)
    end: dt.date | None = None  # the last day used (the valuation date, or else the history's last)
    window: Tenor | None = None  # in place of `start`: how far back from the last day
    interpolation: str | None = None  # of each day's curve, or svensson (as for today's curve)
    missing_days: str | None = None  # skip, scale or fill (skip)
    trading_days: float | None = None  # in a year, to annualise daily changes (252)

    def __post_init__(self) -> None:
        for field, name in SETTING_NAMES.items():
            value = getattr(self, field)
            if value is not None and (wanted := _unmet(field, value)):
                raise LmmError(f"{value!r} is not allowed. Give {wanted}.", f"settings, {name}")

    @property
    def given(self) -> list[str]:
        """The names of the settings that the user has given."""
        return [name for field, name in SETTING_NAMES.items() if getattr(self, field) is not None]


def _unmet(field: str, value: object) -> str | None:
    """What the field takes, if the value is something else."""
    if field in CHOICES:
        is_known = isinstance(value, str) and value in CHOICES[field]
        return None if is_known else f"one of {', '.join(CHOICES[field])}"
    if field in ("start", "end"):
        return None if isinstance(value, dt.date) and not isinstance(value, dt.datetime) else "a date, with no time"
    if field == "interval":
        return None if isinstance(value, Tenor) and is_interval(value) else "a Tenor of a day, whole weeks or months"
    if field == "trading_days":
        is_likely = isinstance(value, int | float) and FEWEST_TRADING_DAYS <= value <= MOST_TRADING_DAYS
        return None if is_likely else f"a number from {FEWEST_TRADING_DAYS} to {MOST_TRADING_DAYS}"
    return None if isinstance(value, Tenor) and value.years else "a Tenor longer than 0"


@dataclass(frozen=True)
class SharedSettings:
    """The settings of today's market that an estimate from its history follows too. None is not given.

    `interpolation` and `compounding` are the curve's. Log changes are of forward + `model_shift`, which defaults to
    `shift`, that of the vol quotes. Both are decimals.
    """

    interpolation: str | None = None
    compounding: str | None = None
    shift: float | None = None
    model_shift: float | Literal["fit", "gaussian"] | None = None
