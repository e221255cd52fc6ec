"""The table of calibration methods. Each returns a model and nothing else."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from lmm_xl.calibration.clock import with_clock
from lmm_xl.calibration.problem import Market, Options
from lmm_xl.calibration.swaption_matrix import commonest_end, triangle_end
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.model.model import Model
from lmm_xl.numerics.blas import one_thread

from .abcd import calibrate_abcd
from .abcd_g import calibrate_abcd_g
from .cascade import (
    calibrate_cascade,
    calibrate_endogenous_cascade,
    calibrate_historical,
    calibrate_locally_single_factor,
)
from .constant import calibrate_constant
from .coterminal import calibrate_coterminal
from .joint import calibrate_joint_abcd, calibrate_joint_piecewise, calibrate_separable
from .sabr import calibrate_sabr
from .separated import calibrate_separated
from .surface import calibrate_surface
from .time_homogeneous import calibrate_time_homogeneous
from .time_to_maturity import calibrate_time_to_maturity
from .uncertain_volatility import calibrate_uncertain_volatility


@dataclass(frozen=True)
class Method:
    """`fits` is what its vols come from. `options` are those of its own that it reads, and `defaults` its source's.

    `beyond_caplets` is set if it works from stripped caplets: what later forwards get. `horizon` is its default one,
    from the swaptions. Correlation is an `input`, a form that is `fitted` to the swaptions, or `implied` by them whole.
    """

    calibrate: Callable[[Market], Model]
    fits: Literal["caplets", "swaptions", "both"]
    options: tuple[str, ...] = ()
    defaults: Mapping[str, Any] = field(default_factory=dict)
    beyond_caplets: str | None = None
    horizon: Callable[[Sequence[Quote], Options], Tenor | None] | None = None
    correlation: Literal["input", "fitted", "implied"] = "fitted"
    smile: bool = False
    refines: bool = False  # by default, as its approximations are too rough without


MOST_REFITS = 12

_HUMP = "short_vol_floor", "earliest_hump", "latest_hump"
_MATRIX = "swaption_matrix", "matrix_smoothing", "complex_vols", "matrix_filling"
_FROZEN = {"swaption_formula": "frozen"}
_BOOK = _FROZEN | {"swaption_matrix": "triangle"}
_ANGLES = _FROZEN | {"correlation_form": "angles"}
_SABR = "smoothing", "beta", "vol_of_vol", "rate_vol_correlation", "vol_factors", "vol_correlation_decay"
_SCALED = "scales that are fitted to the swaptions"
_CASCADE = Method(calibrate_cascade, "swaptions", _MATRIX, _FROZEN, horizon=triangle_end, correlation="input")
_IMPLIED = replace(_CASCADE, defaults=_BOOK, correlation="implied")

METHODS = {
    "surface": Method(calibrate_surface, "both", ("smoothing",)),
    "constant": Method(calibrate_constant, "caplets", beyond_caplets="the last caplet's vol"),
    "time to maturity": Method(
        calibrate_time_to_maturity, "caplets", beyond_caplets="the last caplet's vol until they are that close"
    ),
    "separable": Method(calibrate_separable, "caplets", ("smoothing",), beyond_caplets="the shape, unscaled"),
    "abcd": Method(calibrate_abcd, "caplets", _HUMP, beyond_caplets="the abcd curve, unscaled"),
    "abcd-g": Method(
        calibrate_abcd_g, "caplets", _HUMP, beyond_caplets="the abcd curve, unscaled, and g is 1 after that date"
    ),
    "cascade": _CASCADE,
    "endogenous cascade": replace(_CASCADE, calibrate=calibrate_endogenous_cascade, options=_MATRIX[:3]),
    "time homogeneous": replace(_IMPLIED, calibrate=calibrate_time_homogeneous, options=(_MATRIX[0], "smoothing")),
    "separated": replace(
        _IMPLIED, calibrate=calibrate_separated, options=("time_scale", "matrix_filling", "matrix_smoothing")
    ),
    "locally single factor": replace(
        _IMPLIED, calibrate=calibrate_locally_single_factor, defaults=_BOOK | {"factors": 1}
    ),
    "historical": replace(_CASCADE, calibrate=calibrate_historical, defaults=_BOOK),
    "coterminal": replace(_CASCADE, calibrate=calibrate_coterminal, options=("complex_vols",), horizon=commonest_end),
    "joint piecewise": Method(calibrate_joint_piecewise, "both", ("smoothing",), _ANGLES, _SCALED),
    "joint abcd": Method(calibrate_joint_abcd, "both", ("smoothing", _HUMP[0]), _ANGLES, _SCALED),
    "sabr": Method(calibrate_sabr, "both", _SABR, smile=True, refines=True),
    "lambda sabr": Method(
        calibrate_sabr, "both", (*_SABR, "reversion_speed"), {"reversion_speed": 0.1}, smile=True, refines=True
    ),
    "uncertain volatility": Method(calibrate_uncertain_volatility, "both", ("smoothing", "mixture_size"), smile=True),
}
OWN_OPTIONS = tuple(dict.fromkeys(option for method in METHODS.values() for option in method.options))


def calibrate(market: Market) -> Model:
    import scipy.optimize  # noqa: F401 - loads SciPy's own BLAS, so that the limit covers it

    method = METHODS[market.options.method]
    with one_thread():
        model = method.calibrate(market)
        if market.periods.arrears and method.beyond_caplets:
            model = _with_tails(market, method, model)
        return with_clock(market, model)


def _with_tails(market: Market, method: Method, model: Model) -> Model:
    """These methods solve for the variance up to each reset. So their aims are moved until the whole variance fits."""
    wanted, aim = market.caplet_vols, market
    for _ in range(MOST_REFITS):
        ratios = wanted / model.caplet_vols[: len(wanted)]
        if abs(ratios - 1).max() < 1e-9:
            break
        aim = replace(aim, caplet_scales=aim.caplet_scales * ratios)
        model = method.calibrate(aim)
    return model
