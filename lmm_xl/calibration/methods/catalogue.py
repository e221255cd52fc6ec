"""The table of calibration methods. Each returns a model and nothing else."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from lmm_xl.calibration.clock import with_clock
from lmm_xl.calibration.options import SMOOTHING, Options
from lmm_xl.calibration.problem import Problem
from lmm_xl.calibration.swaption_matrix import (
    MATRIX_FILLING,
    MATRIX_SMOOTHING,
    SWAPTION_MATRIX,
    commonest_end,
    needs_swaptions,
    triangle_end,
)
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.model.model import Model
from lmm_xl.numerics.blas import one_thread
from lmm_xl.settings import Option

from .abcd import EARLIEST_HUMP, LATEST_HUMP, SHORT_VOL_FLOOR, calibrate_abcd
from .abcd_g import calibrate_abcd_g
from .cascade import (
    COMPLEX_VOLS,
    calibrate_cascade,
    calibrate_endogenous_cascade,
    calibrate_historical,
    calibrate_locally_single_factor,
)
from .constant import calibrate_constant
from .coterminal import calibrate_coterminal, coterminals
from .joint import calibrate_joint_abcd, calibrate_joint_piecewise, calibrate_separable
from .sabr import (
    BETA,
    RATE_VOL_CORRELATION,
    REVERSION_SPEED,
    VOL_CORRELATION_DECAY,
    VOL_FACTORS,
    VOL_OF_VOL,
)
from .sabr_surface import calibrate_sabr
from .separated import TIME_SCALE, calibrate_separated, fitted_triangle
from .stochastic_volatility import calibrate_stochastic_volatility
from .surface import calibrate_surface
from .time_homogeneous import calibrate_time_homogeneous
from .time_to_maturity import calibrate_time_to_maturity
from .uncertain_volatility import MIXTURE_SIZE, calibrate_uncertain_volatility


@dataclass(frozen=True)
class DefaultHorizon:
    """How a method chooses its horizon from the swaptions, and the reason that a note gives for it."""

    choose: Callable[[Sequence[Quote], Options], Tenor | None]
    reason: str


@dataclass(frozen=True)
class Method:
    """A calibration method, and what the shared code needs to know of it.

    - `fits`: the quotes that its vols come from.
    - `options`: the settings of its own. It sees no other method's.
    - `defaults`: by the setting's name, where its source's differ from the usual ones.
    - `beyond_caplets`: for a method that works from stripped caplets, the vol that later forwards get, in words.
    - `swaptions`: for a method that fits swaptions alone, those that it fits.
    - `correlation`: an `input`, a form that is `fitted` to the swaptions, or `implied` by them as a whole.
    - `correlation_note`: how an implied correlation comes about. `{factors}` stands for the number kept.
    - `refines`: whether `refine` is on by default, as the method's formulas are too rough without it.
    - `full_rank`: whether it keeps the whole correlation when `factors` is auto. The others take a few factors.
    - `any_skew`: whether its skew is free of its shift, which is then gaussian unless one is given.
    """

    calibrate: Callable[[Problem], Model]
    fits: Literal["caplets", "swaptions", "both"]
    options: tuple[Option[Any], ...] = ()
    defaults: Mapping[str, Any] = field(default_factory=dict)
    beyond_caplets: str | None = None
    horizon: DefaultHorizon | None = None
    swaptions: Callable[[Problem], list[Quote]] = needs_swaptions
    correlation: Literal["input", "fitted", "implied"] = "fitted"
    correlation_note: str | None = None
    smile: bool = False
    refines: bool = False
    full_rank: bool = False
    any_skew: bool = False


def _from_caplets(calibrate: Callable[[Problem], Model], options: tuple[Option[Any], ...], beyond: str) -> Method:
    """A method whose vols come from the caplets alone, so that any correlation suits it."""
    return Method(calibrate, "caplets", options, beyond_caplets=beyond, full_rank=True)


MOST_REFITS = 12

_FROZEN = {"swaption formula": "frozen"}
_GATAREK = _FROZEN | {"swaption matrix": "triangle"}
_ANGLES = _FROZEN | {"correlation form": "angles"}
_ABCD = SHORT_VOL_FLOOR, EARLIEST_HUMP, LATEST_HUMP
_SABR = SMOOTHING, BETA, VOL_OF_VOL, RATE_VOL_CORRELATION, VOL_FACTORS, VOL_CORRELATION_DECAY
_SCALED = "scales that are fitted to the swaptions"
_CASCADE = Method(
    calibrate_cascade,
    "swaptions",
    (SWAPTION_MATRIX, MATRIX_SMOOTHING, COMPLEX_VOLS, MATRIX_FILLING),
    _FROZEN,
    horizon=DefaultHorizon(triangle_end, "the matrix's upper triangle ends there"),
    correlation="input",
)
_IMPLIED = replace(_CASCADE, defaults=_GATAREK, correlation="implied")

METHODS = {
    "surface": Method(calibrate_surface, "both", (SMOOTHING,), full_rank=True),
    "constant": _from_caplets(calibrate_constant, (), "the last caplet's vol"),
    "time to maturity": _from_caplets(
        calibrate_time_to_maturity, (), "the last caplet's vol until they are that close"
    ),
    "separable": _from_caplets(calibrate_separable, (SMOOTHING,), "the shape, unscaled"),
    "abcd": _from_caplets(calibrate_abcd, _ABCD, "the abcd curve, unscaled"),
    "abcd-g": _from_caplets(calibrate_abcd_g, _ABCD, "the abcd curve, unscaled, and g is 1 after that date"),
    "cascade": _CASCADE,
    "endogenous cascade": replace(
        _CASCADE, calibrate=calibrate_endogenous_cascade, options=(SWAPTION_MATRIX, MATRIX_SMOOTHING, COMPLEX_VOLS)
    ),
    "time homogeneous": replace(
        _IMPLIED,
        calibrate=calibrate_time_homogeneous,
        options=(SWAPTION_MATRIX, SMOOTHING),
        correlation_note="it is implied by the swaptions, and goes by the time to reset; the matrix shown is today's. "
        "The fit is exact if the triangle gives a covariance of rank 'factors', and otherwise by least squares.",
    ),
    "separated": replace(
        _IMPLIED,
        calibrate=calibrate_separated,
        options=(TIME_SCALE, MATRIX_FILLING, MATRIX_SMOOTHING),
        swaptions=fitted_triangle,
        correlation_note="it is implied by the swaptions. {factors} eigenvalue(s) of the covariance are kept: the "
        "largest positive ones, up to 'factors'. The errors come from dropping the rest.",
    ),
    "locally single factor": replace(
        _IMPLIED, calibrate=calibrate_locally_single_factor, defaults=_GATAREK | {"factors": 1}
    ),
    "historical": replace(_CASCADE, calibrate=calibrate_historical, defaults=_GATAREK),
    "coterminal": replace(
        _CASCADE,
        calibrate=calibrate_coterminal,
        options=(COMPLEX_VOLS,),
        horizon=DefaultHorizon(commonest_end, "most swaptions end there"),
        swaptions=coterminals,
    ),
    "joint piecewise": Method(calibrate_joint_piecewise, "both", (SMOOTHING,), _ANGLES, _SCALED),
    "joint abcd": Method(calibrate_joint_abcd, "both", (SMOOTHING, SHORT_VOL_FLOOR), _ANGLES, _SCALED),
    "sabr": Method(calibrate_sabr, "both", _SABR, smile=True, refines=True),
    "lambda sabr": Method(
        calibrate_sabr, "both", (*_SABR, REVERSION_SPEED), {"reversion speed": 0.1}, smile=True, refines=True
    ),
    "uncertain volatility": Method(calibrate_uncertain_volatility, "both", (SMOOTHING, MIXTURE_SIZE), smile=True),
    "stochastic volatility": Method(
        calibrate_stochastic_volatility,
        "both",
        (SMOOTHING, VOL_OF_VOL, REVERSION_SPEED),
        {"reversion speed": 0.3},
        smile=True,
        full_rank=True,
        any_skew=True,
    ),
}

# Every method's own options, by name. Each is a setting in cells and an argument in Python.
METHOD_OPTIONS = {option.name: option for method in METHODS.values() for option in method.options}


def run_method(problem: Problem) -> Model:
    """The model that the problem's method gives, with the steps that every method shares after its own."""
    import scipy.optimize  # noqa: F401 - loads SciPy's own BLAS, so that the limit covers it

    method = METHODS[problem.options.method]
    with one_thread():
        model = method.calibrate(problem)
        if problem.periods.arrears and method.beyond_caplets:
            model = _with_tails(problem, method, model)
        if model.periods.clock:  # the method has fitted it
            return model
        return with_clock(problem, replace(model, gaussian=True) if problem.options.gaussian else model)


def _with_tails(problem: Problem, method: Method, model: Model) -> Model:
    """These methods solve for the variance up to each reset. So their aims are moved until the whole variance fits."""
    wanted, aim = problem.caplet_vols, problem
    for _ in range(MOST_REFITS):
        ratios = wanted / model.caplet_vols[: len(wanted)]
        if abs(ratios - 1).max() < 1e-9:
            break
        aim = replace(aim, caplet_scales=aim.caplet_scales * ratios)
        model = method.calibrate(aim)
    return model
