"""The settings block: each key's meaning, and how its value is read."""

import datetime as dt
import re
from collections.abc import Iterable, Sequence
from dataclasses import fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar
from unicodedata import normalize

from lmm_xl import LmmError
from lmm_xl.calibration.methods.catalogue import METHOD_OPTIONS, METHODS
from lmm_xl.calibration.options import AUTO
from lmm_xl.conventions.calendars import CALENDARS, calendar_name
from lmm_xl.conventions.day_counts import DAY_COUNTS
from lmm_xl.conventions.markets import CAPLET_VARIANCES, FIXINGS, MARKETS, OPTION_EXPIRIES, REFERENCE_DATES
from lmm_xl.conventions.overrides import ConventionOverrides, market_timeline
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import Log, located
from lmm_xl.market.curves.curve import EXTRAPOLATIONS
from lmm_xl.market.curves.interpolation import COMPOUNDINGS, INTERPOLATIONS
from lmm_xl.market.vanilla.formulas import VOL_TYPES
from lmm_xl.market.vanilla.stripping import STRIPPINGS
from lmm_xl.model.model import GAUSSIAN
from lmm_xl.model.swaptions import SWAPTION_FORMULAS
from lmm_xl.simulation.sampling import FEWEST_PATHS, MEASURES, MOST_PATHS, MOST_THREADS, SCHEMES, SEQUENCES, Sampling
from lmm_xl.simulation.steps import MOST_STEPS
from lmm_xl.workflow.choices import CHECKS, FIT_SHIFT, QUOTES_SHIFT, Choices

from ..cells.notation import MARKS
from ..cells.ranges import Cell, show
from ..cells.values import DATE_ORDERS, bare_number, read_count, read_date, read_number, read_tenor
from ..cells.words import squash, suggestion
from .correlation import CORRELATION_SETTINGS
from .engines import ENGINE_SETTINGS
from .history import HISTORY_SETTINGS
from .paths import PATH_SETTINGS
from .risk import RISK_SETTINGS
from .sabr import SABR_SETTINGS
from .setting import Setting, between, choice, declared, yes

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

T = TypeVar("T")
Record = TypeVar("Record", bound="DataclassInstance")


def _months(cell: Cell) -> Tenor:
    tenor = read_tenor(cell)
    if tenor.days or not tenor.months:
        raise LmmError(f"{show(cell)} is not a whole number of months. Write it like 3M or 10Y.")
    return tenor


def _period(cell: Cell) -> Tenor:
    if _months(cell).months > 12:
        raise LmmError(f"{show(cell)} is longer than a year. Write it like 3M, 6M or 1Y.")
    return _months(cell)


def _shift(cell: Cell) -> float:
    if read_number(cell) < 0 or (bare_number(cell) or 0) >= 0.5:
        raise LmmError(f"{show(cell)} is not a likely shift. Give a decimal such as 0.03, or text such as 3%.")
    return read_number(cell)


def _model_shift(cell: Cell) -> float | str | None:
    """None follows the shift of the quotes."""
    if squash(cell) == "shift":
        return None
    return squash(cell) if squash(cell) in (FIT_SHIFT, GAUSSIAN) else _shift(cell)


def _futures_vol(cell: Cell) -> float:
    if not 0 <= read_number(cell) <= 0.05:
        raise LmmError(f"{show(cell)} is not a likely normal vol. Give a decimal such as 0.01, or text such as 100bp.")
    return read_number(cell)


def _headers(cell: Cell) -> str:
    """A list of headers, with commas between."""
    return re.sub("[;\n]", ",", cell if isinstance(cell, str) else show(cell))


IGNORE_COLUMNS = "ignore columns"
_OVERRIDE = "Default: from the conventions."

SETTINGS = {
    "valuation date": Setting("a date", "Needed unless the conventions are simple. Never today by default.", read_date),
    "conventions": choice(MARKETS, "In simple there is no calendar or lag, and 3M is exactly 0.25."),
    "period": Setting("a tenor", f"Of the floating rate and the model's grid. {_OVERRIDE}", _period),
    "fixed period": Setting("a tenor", f"Of a swap's fixed leg. {_OVERRIDE}", _period),
    "calendar": Setting(
        ", ".join(CALENDARS),
        f"Join several with +. weekends has no holidays. {_OVERRIDE}",
        lambda cell: calendar_name(normalize("NFKC", cell) if isinstance(cell, str) else cell),
    ),
    "spot lag": Setting("0 to 10", f"Business days. {_OVERRIDE}", lambda cell: read_count(cell, 0, 10)),
    "day count": choice(DAY_COUNTS, f"Of the floating rate. {_OVERRIDE}"),
    "fixed day count": choice(DAY_COUNTS, f"Of a swap's fixed leg. {_OVERRIDE}"),
    "end of month": Setting("yes, no", f"Whether a start on a month's last business day stays there. {_OVERRIDE}", yes),
    "fixing": choice(FIXINGS, f"A term rate, or an overnight rate compounded over the period. {_OVERRIDE}"),
    "payment lag": Setting(
        "0 to 10",
        f"Business days from a period's end to its payment. {_OVERRIDE}",
        lambda cell: read_count(cell, 0, 10),
    ),
    "caplet variance": choice(
        CAPLET_VARIANCES,
        "In arrears, a quoted vol squared applies for start + accrual / 3, to the end, or to the start.",
    ),
    "reference date": choice(REFERENCE_DATES, "The date that has time 0 and discount factor 1."),
    "curve day count": choice(DAY_COUNTS, "Turns dates into the curve's times."),
    "option day count": choice(DAY_COUNTS, "Turns dates into option expiries and the model's times."),
    "option expiry": choice(OPTION_EXPIRIES, "An option expires the spot lag before its period, or at the start."),
    "interpolation": choice(INTERPOLATIONS, "Of the curve between its pillars."),
    "extrapolation": choice(EXTRAPOLATIONS, "Up to a quarter of the curve's length past its end."),
    "compounding": choice(COMPOUNDINGS, "Of zero rates: given, interpolated and shown."),
    "futures vol": Setting(
        "0, or a decimal",
        "A normal vol, such as 0.01 or 100bp, for Ho and Lee's convexity adjustment of futures.",
        _futures_vol,
    ),
    "vol type": choice(
        VOL_TYPES, "Of the quotes. shifted is lognormal in rate + shift. No default for overnight rates."
    ),
    "shift": Setting("0, or a decimal", "The shift of shifted quotes.", _shift),
    "model shift": Setting(
        "shift, gaussian, fit, or a decimal",
        "The model is lognormal in forward + this. gaussian, the default for normal quotes, is one over each accrual. "
        "fit takes it from the skew of the quotes.",
        _model_shift,
    ),
    "stripping": choice(STRIPPINGS, "How caplet vols are filled in between quoted caps."),
    "first caplet": choice(("out", "in"), "Whether the period from spot counts in a quoted cap's at-the-money strike."),
    "method": choice(METHODS, "The calibration method."),
    "factors": Setting(
        "auto, or 1 to 400",
        "The rank of the correlation. auto keeps all of it, but for a method that needs few factors, which takes 3.",
        lambda cell: AUTO if squash(cell) == AUTO else read_count(cell, 1, 400),
    ),
    "swaption formula": choice(
        SWAPTION_FORMULAS,
        "The swap rate's derivatives (Hull and White), or Rebonato's frozen weights. Default: by method.",
    ),
    **CORRELATION_SETTINGS,
    **HISTORY_SETTINGS,
    "horizon": Setting(
        "a tenor",
        "The model's last payment. Default: the last that the fitted quotes need; a longer trade gets a longer model.",
        _months,
    ),
    **{name: declared(option) for name, option in METHOD_OPTIONS.items()},
    **SABR_SETTINGS,
    "refine": Setting(
        "no, yes", "Correct the approximations by simulation, and fit again. Default for the sabr methods: yes.", yes
    ),
}
_PRICING = {
    **ENGINE_SETTINGS,
    "upper bound": Setting("no, yes", "Adds the dual bound of a trade with calls. It takes many times as long.", yes),
    "paths": Setting(
        f"{Sampling.paths}, or {FEWEST_PATHS} to 100 million",
        "Sobol paths are rounded up to a multiple of 32, and do best at a power of two.",
        lambda cell: read_count(cell, FEWEST_PATHS, MOST_PATHS),
    ),
    "seed": Setting(
        "1, or a whole number", "The same seed gives the same price.", lambda cell: read_count(cell, 0, 2**32)
    ),
    "threads": Setting(
        f"every core, or 1 to {MOST_THREADS}",
        "No result depends on it.",
        lambda cell: read_count(cell, 1, MOST_THREADS),
    ),
    "sequence": choice(SEQUENCES, "Scrambled Sobol points with a Brownian bridge, or pseudo-random numbers."),
    "measure": choice(MEASURES, "The numeraire: a rolling deposit, or the last bond that the trades need."),
    "scheme": choice(SCHEMES, "How the drift is taken over a step."),
    "steps": Setting(
        f"1 to {MOST_STEPS}",
        "Time steps in a period. Default: as few as the vols allow.",
        lambda cell: read_count(cell, 1, MOST_STEPS),
    ),
    "control variates": Setting("yes, no", "Use what is known exactly to narrow the standard error.", yes),
    "tolerance": between(0, 1, "For validation: of rates, factors, vols and correlations. Default: from their digits."),
    "price tolerance": between(0, 1e12, "Likewise for prices. Default: from their digits and the simulation's error."),
    "date order": choice(DATE_ORDERS, "Of text such as 03/04/2005. Default: as the other dates show."),
    "decimal mark": choice(MARKS, "Of text such as 1,234. Default: as the other numbers show."),
    IGNORE_COLUMNS: Setting(
        "headers, with commas or semicolons between",
        "Columns that change no number, in any block. They draw no warning. A column that a block reads is still read.",
        _headers,
    ),
}
_PRICING |= RISK_SETTINGS | PATH_SETTINGS
SETTINGS |= _PRICING
PRICING_KEYS = tuple(_PRICING)
_KEYS = {squash(key): key for key in SETTINGS}
_KEYS |= dict.fromkeys(("asofdate", "pricingdate", "evaluationdate"), "valuation date")


def setting_key(cell: Cell) -> str | None:
    return _KEYS.get(squash(cell).rstrip(":"))


def read_settings(ranges: Sequence[Sequence[Sequence[Cell]]]) -> dict[str, Any]:
    """From each range's rows. A later range wins, and a blank leaves the default. Columns to ignore add up."""
    cells: dict[str, list[Cell]] = {}
    ignored: list[str] = []
    for rows in ranges:
        here: dict[str, list[Cell]] = {}
        for row in rows:
            key = setting_key(row[0])
            if key is None:
                hint = suggestion(row[0], SETTINGS, 0.5)
                raise LmmError(f'{show(row[0])} is not a setting.{hint} LMM_HELP("settings") lists them.', "settings")
            if len(row) > 1 and row[1] is not None:
                here.setdefault(key, []).append(row[1])
        ignored += map(_headers, here.pop(IGNORE_COLUMNS, ()))
        cells |= here
    values: dict[str, Any] = {IGNORE_COLUMNS: ",".join(ignored)} if ignored else {}
    for key, given in cells.items():
        with located(f"settings, {key}"):
            values[key], *others = map(SETTINGS[key].read, given)
            if any(other != values[key] for other in others):
                raise LmmError("it is set twice, to different values. Keep one.")
    return values


class Settings:
    """The user's settings. Each default that is used in place of one goes to the log."""

    def __init__(self, given: dict[str, Any], log: Log) -> None:
        self.given, self.log = given, log

    def get(self, key: str, default: T) -> T:
        value: T = self.log.chosen(key, self.given.get(key), default)
        return value

    @cached_property
    def choices(self) -> Choices:
        """Those that a calibration takes."""
        given = {key: value for key, value in self.given.items() if key in CHECKS}
        if "model shift" in given and given["model shift"] is None:
            given["model shift"] = QUOTES_SHIFT
        return Choices(given)

    def fill(self, defaults: Record, report: Iterable[str]) -> Record:
        """A dataclass with each field that has a setting of its name replaced. Defaults in `report` are recorded."""
        keys = {field.name: field.name.replace("_", " ") for field in fields(defaults)}
        for key in report:
            self.get(key, getattr(defaults, key.replace(" ", "_")))
        return replace(defaults, **{name: self.given[key] for name, key in keys.items() if key in self.given})

    def timeline(self, holidays: tuple[dt.date, ...] = ()) -> Timeline:
        overrides = self.fill(ConventionOverrides(), ())
        return market_timeline(
            self.given.get("conventions"), self.given.get("valuation date"), overrides, self.log, holidays
        )
