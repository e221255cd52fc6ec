"""SABR vols and densities from given parameters."""

import math
from dataclasses import dataclass

from lmm_xl import LmmError
from lmm_xl.market.smile.density import density
from lmm_xl.market.smile.lambda_sabr import MOST_REVERSION, check_reversion, lambda_sabr_vol
from lmm_xl.market.smile.quoted import check_rate
from lmm_xl.market.smile.sabr import lognormal_vol, normal_vol

from ...cells.ranges import Cell, Range, Table, show
from ...cells.values import read_number
from ...settings.setting import between
from ..arguments import Scalars, elementwise
from ..market.options import EXPIRY, FORWARD, STRIKE
from ..registry import worksheet_function
from . import sabr_cube, sabr_fit
from .sabr_arguments import SHIFT, VOL_TYPE, read_expiry, read_not_negative, read_positive, read_type

__all__ = ["sabr_cube", "sabr_fit"]  # importing them registers their functions

HELPS = {
    "forward": FORWARD,
    "strike": STRIKE,
    "expiry": EXPIRY,
    "alpha": "Today's vol of rate^beta: about the lognormal vol times forward^(1 - beta)",
    "beta": "The power of the rate, from 0 (normal) to 1 (lognormal)",
    "rho": "The correlation of the rate and its vol, between -1 and 1",
    "nu": "The vol of the vol, as a decimal",
}
MOST_NU = 20.0  # more is a percentage


def _rho(cell: Cell) -> float:
    if not -1 < read_number(cell) < 1:
        raise LmmError(f"{show(cell)} is out of range. Give a number above -1 and below 1.")
    return read_number(cell)


@dataclass(frozen=True)
class _Option:
    terms: tuple[float, float, float, float, float, float, float]  # as HELPS, with the rates shifted
    normal: bool

    @classmethod
    def read(cls, given: Scalars) -> "_Option":
        forward, strike = given.read("forward", read_number), given.read("strike", read_number)
        expiry, alpha = given.read("expiry", read_expiry), given.read("alpha", read_positive)
        beta, rho = given.read("beta", between(0, 1, "").read), given.read("rho", _rho)
        nu = given.read("nu", between(0, MOST_NU, "").read)
        kind, shift = read_type(given)
        check_rate(forward, "forward", beta, kind.normal, shift)
        check_rate(strike, "strike", beta, kind.normal, shift)
        return cls((forward + shift, strike + shift, expiry, alpha, beta, rho, nu), kind.normal)

    def checked(self, result: float) -> float:
        if math.isnan(result):
            _, _, expiry, _, _, rho, nu = self.terms
            raise LmmError(
                f"the expansion breaks down, with no positive vol at this strike for an expiry of {expiry:g}, "
                f"rho {rho:g} and nu {nu:g}. Use a smaller nu or alpha, a rho nearer 0, or a strike nearer the money."
            )
        return result


@worksheet_function("=LMM_SABR_VOL(0.05, 0.04, 5, 0.035, 0.5, -0.3, 0.4)", **HELPS, vol_type=VOL_TYPE, shift=SHIFT)
def lmm_sabr_vol(
    forward: Range,
    strike: Range,
    expiry: Range,
    alpha: Range,
    beta: Range,
    rho: Range,
    nu: Range,
    vol_type: Range | None = None,
    shift: Range | None = None,
) -> Table:
    """Hagan's SABR vol: lognormal, shifted or normal."""

    def vol(given: Scalars) -> float:
        option = _Option.read(given)
        return option.checked(float((normal_vol if option.normal else lognormal_vol)(*option.terms)))

    terms = dict(zip(HELPS, (forward, strike, expiry, alpha, beta, rho, nu), strict=True))
    return elementwise("LMM_SABR_VOL", vol, **terms, vol_type=vol_type, shift=shift)


@worksheet_function(
    "=LMM_SABR_DENSITY(0.05, 0.04, 5, 0.035, 0.5, -0.3, 0.4)",
    **HELPS,
    vol_type=f"Whose expansion gives the prices: {VOL_TYPE}",
    shift=SHIFT,
)
def lmm_sabr_density(
    forward: Range,
    strike: Range,
    expiry: Range,
    alpha: Range,
    beta: Range,
    rho: Range,
    nu: Range,
    vol_type: Range | None = None,
    shift: Range | None = None,
) -> Table:
    """The density of the rate at expiry that Hagan's vols imply, at a strike. A negative one means arbitrage."""

    def at_strike(given: Scalars) -> float:
        option = _Option.read(given)
        given.read("expiry", read_positive)
        return option.checked(float(density(*option.terms, option.normal)))

    terms = dict(zip(HELPS, (forward, strike, expiry, alpha, beta, rho, nu), strict=True))
    return elementwise("LMM_SABR_DENSITY", at_strike, **terms, vol_type=vol_type, shift=shift)


@worksheet_function(
    "=LMM_LAMBDA_SABR_VOL(0.05, 0.04, 1, 0.035, 0.5, -0.3, 0.4, 0.1, 0.045)",
    **HELPS,
    speed=f"Of the vol's reversion, per year: 0 or more, and at most {MOST_REVERSION:g} over the expiry",
    level="What the vol reverts to, in the unit of alpha",
    shift=SHIFT,
)
def lmm_lambda_sabr_vol(
    forward: Range,
    strike: Range,
    expiry: Range,
    alpha: Range,
    beta: Range,
    rho: Range,
    nu: Range,
    speed: Range,
    level: Range,
    shift: Range | None = None,
) -> Table:
    """The lognormal vol of SABR with a vol that reverts to a level, by Henry-Labordere's expansion."""

    def vol(given: Scalars) -> float:
        option = _Option.read(given)
        reversion = given.read("speed", read_not_negative), given.read("level", read_not_negative)
        check_reversion(*option.terms[2:4], *reversion)
        return option.checked(float(lambda_sabr_vol(*option.terms, *reversion)))

    terms = dict(zip(HELPS, (forward, strike, expiry, alpha, beta, rho, nu), strict=True))
    return elementwise("LMM_LAMBDA_SABR_VOL", vol, **terms, speed=speed, level=level, shift=shift)
