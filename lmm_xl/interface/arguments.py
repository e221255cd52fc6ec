"""The settings as keyword arguments. Each is the setting of that name in the reference, with underscores for spaces.

The dictionaries give type checkers the names. At run time, each value goes through the check of its setting.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any, TypedDict, TypeVar

from lmm_xl.conventions import overrides
from lmm_xl.conventions.calendars import calendar_name
from lmm_xl.conventions.markets import MARKETS
from lmm_xl.diagnostics import located
from lmm_xl.market.curves.curve import EXTRAPOLATIONS
from lmm_xl.market.curves.interpolation import COMPOUNDINGS, INTERPOLATIONS
from lmm_xl.market.history import options as history
from lmm_xl.pricing import engines
from lmm_xl.settings import Between, Count, OneOf, as_tenor, one_of, whole_months, yes_or_no
from lmm_xl.simulation import sampling
from lmm_xl.simulation.steps import MOST_STEPS
from lmm_xl.workflow import choices

from .values import DateLike, TenorLike, as_date

Checks = Mapping[str, Callable[[Any], Any]]
Record = TypeVar("Record", bound=Any)


class MarketSettings(TypedDict, total=False):
    """The date and the conventions, how the curve is built, and how a history is estimated from."""

    valuation_date: DateLike
    conventions: str
    period: TenorLike
    fixed_period: TenorLike
    calendar: str
    spot_lag: int
    day_count: str
    fixed_day_count: str
    end_of_month: bool
    reference_date: str
    curve_day_count: str
    option_day_count: str
    option_expiry: str
    fixing: str
    payment_lag: int
    caplet_variance: str
    interpolation: str
    compounding: str
    extrapolation: str
    futures_vol: float
    history_type: str
    history_changes: str
    history_maturity: str
    history_roll: TenorLike
    history_interval: TenorLike
    history_start: DateLike
    history_end: DateLike
    history_window: TenorLike
    history_interpolation: str
    missing_days: str
    trading_days: float


class _Paths(TypedDict, total=False):
    paths: int
    seed: int
    threads: int
    steps: int


class CalibrationSettings(_Paths, total=False):
    """The method and its options. `paths`, `seed`, `threads` and `steps` are for the simulation of `refine`."""

    method: str
    factors: int | str
    horizon: TenorLike
    model_shift: float | str
    swaption_formula: str
    stripping: str
    first_caplet: str
    refine: bool
    correlation_form: str
    correlation_parameters: Sequence[float]
    long_run_correlation: float
    correlation_decay: float
    rank_reduction: str
    smoothing: float
    short_vol_floor: float
    earliest_hump: float
    latest_hump: float
    swaption_matrix: str
    matrix_smoothing: str
    complex_vols: str
    matrix_filling: str
    time_scale: str
    beta: float | str
    vol_of_vol: float
    rate_vol_correlation: float
    vol_factors: int
    vol_correlation_decay: float
    reversion_speed: float
    mixture_size: int


class PricingSettings(_Paths, total=False):
    """The engine, and the options of the simulation and of the lattices."""

    engine: str
    sequence: str
    measure: str
    scheme: str
    control_variates: bool
    approximation: str
    exercise_method: str
    lattice: str
    lattice_steps: int
    lattice_calibration: str
    lattice_smoothing: bool
    lattice_numeraire: str
    tree_drift: str
    tree_annuities: bool
    markov_construction: str


def _words(tables: Mapping[str, Any]) -> Checks:
    return {name: OneOf(tuple(words)).check for name, words in tables.items()}


MARKET_CHECKS: Checks = {
    **_words({"conventions": MARKETS, **overrides.CHOICES}),
    **_words({"interpolation": INTERPOLATIONS, "compounding": COMPOUNDINGS, "extrapolation": EXTRAPOLATIONS}),
    **_words({history.SETTING_NAMES[field]: words for field, words in history.CHOICES.items()}),
    **dict.fromkeys(("valuation date", "history start", "history end"), as_date),
    **dict.fromkeys(("period", "fixed period"), whole_months),
    **dict.fromkeys(("history roll", "history interval", "history window"), as_tenor),
    **dict.fromkeys(("spot lag", "payment lag"), Count(0, overrides.LONGEST_LAG).check),
    "calendar": calendar_name,
    "end of month": yes_or_no,
    "futures vol": Between(0, 0.05).check,
    "trading days": Between(history.FEWEST_TRADING_DAYS, history.MOST_TRADING_DAYS).check,
}
PATH_CHECKS: Checks = {
    "paths": Count(sampling.FEWEST_PATHS, sampling.MOST_PATHS).check,
    "seed": Count(0, 2**32).check,
    "threads": Count(1, sampling.MOST_THREADS).check,
    "steps": Count(1, MOST_STEPS).check,
}
CALIBRATION_CHECKS: Checks = {
    **choices.CHECKS,
    **PATH_CHECKS,
    "model shift": Between(0, 0.5, choices.SHIFT_WORDS).check,  # more is a percentage
}
PRICING_CHECKS: Checks = {
    **PATH_CHECKS,
    **_words({"sequence": sampling.SEQUENCES, "measure": sampling.MEASURES, "scheme": sampling.SCHEMES}),
    **_words(engines.CHOICES),
    **dict.fromkeys(("control variates", "lattice smoothing", "tree annuities"), yes_or_no),
    "lattice steps": Count(1, engines.MOST_LATTICE_STEPS).check,
}


def checked(given: Mapping[str, object], checks: Checks) -> dict[str, Any]:
    """Keyword arguments by their settings' names, in their standard forms. One that is None is left out."""
    settings = {}
    for argument, value in given.items():
        with located("settings"):
            name = one_of(argument, [name.replace(" ", "_") for name in checks]).replace("_", " ")
        if value is not None:
            with located(argument):
                settings[name] = checks[name](value)
    return settings


def filled(defaults: Record, settings: Mapping[str, Any]) -> Record:
    """A dataclass with each field replaced that has a setting of its name."""
    names = {field.name: field.name.replace("_", " ") for field in fields(defaults)}
    found: Record = replace(defaults, **{field: settings[name] for field, name in names.items() if name in settings})
    return found
