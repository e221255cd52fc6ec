"""Black, Bachelier, implied vol, and conversion between types of vol."""

import math

from lmm_xl import LmmError
from lmm_xl.market.vanilla.formulas import VOL_TYPES, VolType, implied_vol, option_price

from ...cells.ranges import Cell, Range, Table
from ...cells.units import NORMAL_VOL
from ...cells.values import read_number
from ...cells.words import choose
from ..arguments import Scalars, elementwise
from ..registry import worksheet_function

SIDES = {"call": True, "put": False, "cap": True, "floor": False, "payer": True, "receiver": False}

FORWARD = "The forward rate, as a decimal"
STRIKE = "The strike, as a decimal"
EXPIRY = "Years to expiry"
SIDE = "call (default), cap or payer; put, floor or receiver"
ANNUITY = "Accrual times discount factor, summed over the payments. Default 1"
SHIFT = "Added to forward and strike. Default 0"


def _not_negative(cell: Cell) -> float:
    if read_number(cell) < 0:
        raise LmmError("it is negative. Give 0 or more.")
    return read_number(cell)


def _positive(cell: Cell) -> float:
    if read_number(cell) <= 0:
        raise LmmError("it is not positive. Give a number above 0, or 1 for a price per unit of annuity.")
    return read_number(cell)


def _terms(given: Scalars) -> tuple[float, float, float, bool, float]:
    return (
        given.read("forward", read_number),
        given.read("strike", read_number),
        given.read("expiry", _not_negative),
        given.word("side", lambda cell: SIDES[choose(cell, SIDES)], True),
        given.read("annuity", _positive, 1.0),
    )


def _price(given: Scalars, vol_type: VolType) -> float:
    forward, strike, expiry, call, annuity = _terms(given)
    return annuity * option_price(vol_type, given.read("vol", _not_negative), forward, strike, expiry, call)


@worksheet_function(
    "=LMM_BLACK(0.05, 0.055, 2, 0.2)",
    forward=FORWARD,
    strike=STRIKE,
    expiry=EXPIRY,
    vol="The lognormal vol, as a decimal",
    side=SIDE,
    annuity=ANNUITY,
    shift=SHIFT,
)
def lmm_black(
    forward: Range,
    strike: Range,
    expiry: Range,
    vol: Range,
    side: Range | None = None,
    annuity: Range | None = None,
    shift: Range | None = None,
) -> Table:
    """Black's price of a caplet, floorlet or swaption, shifted on request."""

    def price(given: Scalars) -> float:
        return _price(given, VolType(shift=given.read("shift", read_number, 0.0)))

    return elementwise(
        "LMM_BLACK",
        price,
        forward=forward,
        strike=strike,
        expiry=expiry,
        vol=vol,
        side=side,
        annuity=annuity,
        shift=shift,
    )


@worksheet_function(
    "=LMM_BACHELIER(0.01, 0.012, 2, 0.006)",
    forward=FORWARD,
    strike=STRIKE,
    expiry=EXPIRY,
    vol="The normal vol, as a decimal: 60 bp is 0.006",
    side=SIDE,
    annuity=ANNUITY,
)
def lmm_bachelier(
    forward: Range, strike: Range, expiry: Range, vol: Range, side: Range | None = None, annuity: Range | None = None
) -> Table:
    """Bachelier's price of a caplet, floorlet or swaption, from a normal vol."""

    def price(given: Scalars) -> float:
        return _price(given, VolType(normal=True))

    return elementwise(
        "LMM_BACHELIER", price, forward=forward, strike=strike, expiry=expiry, vol=vol, side=side, annuity=annuity
    )


@worksheet_function(
    "=LMM_IMPLIED_VOL(0.004, 0.05, 0.055, 2)",
    price="The option's price",
    forward=FORWARD,
    strike=STRIKE,
    expiry=EXPIRY,
    side=SIDE,
    annuity=ANNUITY,
    vol_type="lognormal (default), normal or shifted",
    shift=f"{SHIFT}. A normal vol does not depend on it",
)
def lmm_implied_vol(
    price: Range,
    forward: Range,
    strike: Range,
    expiry: Range,
    side: Range | None = None,
    annuity: Range | None = None,
    vol_type: Range | None = None,
    shift: Range | None = None,
) -> Table:
    """The lognormal, shifted or normal vol that gives a price."""

    def vol(given: Scalars) -> float:
        *option, call, scale = _terms(given)
        name = given.word("vol_type", lambda cell: choose(cell, VOL_TYPES), "shifted")
        offset = given.read("shift", read_number, 0.0)
        if name == "lognormal" and offset:
            raise LmmError("a lognormal vol has no shift. Set vol_type to shifted, or leave the shift out.")
        kind = VolType(normal=True) if name == "normal" else VolType(shift=offset)
        return implied_vol(kind, given.read("price", read_number) / scale, option[0], option[1], option[2], call)

    terms = {"forward": forward, "strike": strike, "expiry": expiry, "side": side, "annuity": annuity}
    return elementwise("LMM_IMPLIED_VOL", vol, price=price, vol_type=vol_type, shift=shift, **terms)


def _kind(given: Scalars, side: str) -> VolType:
    name = given.read(f"{side}_type", lambda cell: choose(cell, VOL_TYPES))
    shift = given.read(f"{side}_shift", read_number, math.nan)
    if name == "shifted" and math.isnan(shift):
        raise LmmError(f"a shifted vol needs its shift. Give {side}_shift, as a decimal.")
    if name == "lognormal" and abs(shift) > 0:
        raise LmmError(f"a lognormal vol has no shift. Set {side}_type to shifted, or leave {side}_shift out.")
    return VolType(name == "normal", shift if name == "shifted" else 0.0)


def _converted(given: Scalars) -> float:
    forward, strike = given.read("forward", read_number), given.read("strike", read_number)
    vol, expiry = given.read("vol", _not_negative), given.read("expiry", _not_negative)
    source, target = _kind(given, "from"), _kind(given, "to")
    for kind in (source, target):
        kind.check(forward, "forward")
        kind.check(strike, "strike")
    if not expiry:
        raise LmmError("an expired option has no vol. Give an expiry in years, above 0.")
    if source.normal and vol > NORMAL_VOL.most:
        raise LmmError(f"{vol:g} is not a likely normal vol. Give a decimal: 60 bp is 0.006.")
    if source == target or not vol:
        return vol
    value = float(source.time_value(forward, strike, expiry, vol))
    if value < 1e-300:
        raise LmmError("this far from the money the option is worth nothing at any nearby vol. Check vol and strike.")
    if value >= float(target.largest_time_value(forward, strike)) * (1 - 1e-13):
        raise LmmError(f"no {target.name} vol gives so high a price. Convert to shifted, with a larger to_shift.")
    return float(target.implied(value, forward, strike, expiry))


@worksheet_function(
    '=LMM_CONVERT_VOL(0.2, 0.05, 0.055, 2, "lognormal", "normal")',
    vol="The vol to convert, as a decimal: 60 bp is 0.006",
    forward=FORWARD,
    strike=STRIKE,
    expiry=EXPIRY,
    from_type="lognormal, normal or shifted",
    to_type="The same choices, for the result",
    from_shift="The shift of the given vol, if it is shifted",
    to_shift="The shift of the result, if it is shifted",
)
def lmm_convert_vol(
    vol: Range,
    forward: Range,
    strike: Range,
    expiry: Range,
    from_type: Range,
    to_type: Range,
    from_shift: Range | None = None,
    to_shift: Range | None = None,
) -> Table:
    """The vol of another type, or with another shift, that gives the option the same price."""
    option = {"vol": vol, "forward": forward, "strike": strike, "expiry": expiry}
    types = {"from_type": from_type, "to_type": to_type, "from_shift": from_shift, "to_shift": to_shift}
    return elementwise("LMM_CONVERT_VOL", _converted, **option, **types)
