"""What the valuations of every kind of vanilla have in common."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lmm_xl.diagnostics import LmmError, Note, warning
from lmm_xl.market.quoted.black import time_value
from lmm_xl.market.quoted.guesses import Guess
from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl.numerics.arrays import Floats, Ints, Values
from lmm_xl.numerics.tape import Traced, value_of
from lmm_xl.products.trades import THIS_TRADE, ResolvedTrade

from .basket import Basket
from .legs import Outline

MATERIAL = 0.01  # of a price
NEGLIGIBLE = 1e-6  # of the notional
NO_LEG = Outline(np.empty(0), "")
NO_NOTIONAL = "it has no notional left, so it has no ATM rate. Remove it, or check its schedule."


class LaidOut(NamedTuple):
    """A trade with the unpaid periods of the legs that it has, ready to be valued with others of its kind."""

    trade: ResolvedTrade
    notes: list[Note]
    floating: Outline = NO_LEG
    fixed: Outline = NO_LEG
    point: float = 0.0  # a swaption's expiry, or a zero bond's payment
    basket: Basket | None = None


@dataclass
class Valued:
    """Some trades' values per unit of notional, with the strikes that were used, and an option's time value.

    `flows` has a strip's value by period. A trade that has an entry in `faults` has no value.
    """

    values: Traced
    strikes: Floats | None = None
    time_values: Floats | None = None
    flows: Sequence[Floats] | None = None
    faults: dict[int, LmmError] = field(default_factory=dict)


def strikes_of(trades: Sequence[LaidOut], money: Floats) -> Floats:
    """Each trade's strike. One at the money is settled today, and so does not move with the curves."""
    given = np.array([each.trade.strike for each in trades], np.float64)
    return np.where(np.isnan(given), money, given)


def options(
    vol_type: VolType, forwards: Traced, strikes: Traced | Floats, years: Floats, vols: Traced, calls: Values
) -> Traced:
    """Options' values per unit of annuity. `calls` is 1 for a call, 0 for a put, and 0.5 for half of each."""
    struck = np.asarray(value_of(strikes))
    found = time_value(vol_type, forwards.value, struck, years, vols.value)
    taken = np.where(struck < forwards.value, calls, np.subtract(calls, 1))
    is_on_the_kink = (years == 0) & (abs(struck - forwards.value) < 1e-14)  # it expires now: take the mean slope
    taken = np.where(is_on_the_kink, np.subtract(calls, 0.5), taken)
    value = found.value + taken * (forwards.value - struck)
    return Traced.of(
        value, (forwards, found.by_forward + taken), (strikes, found.by_strike - taken), (vols, found.by_vol)
    )


def add_notes(
    trades: Sequence[LaidOut], values: Floats, guesses: Iterable[Guess], effect: Callable[[Floats], Floats]
) -> None:
    """Give each note to the trades that it touches, and a warning only to those whose value it could move by 1%.

    `effect` gives the change in each trade's value if the vols were higher by a guess's shares.
    """
    for note, shares in guesses:
        if shares.any():
            least = np.maximum(MATERIAL * abs(values), NEGLIGIBLE) if note.is_warning else 0.0
            for index in np.flatnonzero(effect(shares) > least).tolist():
                trades[index].notes.append(note)


def forward_faults(vol_type: VolType, forwards: Floats, owners: Ints) -> dict[int, LmmError]:
    """The error for each trade with a forward that the type of vol cannot describe."""
    faults = {}
    for index in [] if vol_type.normal else np.flatnonzero(forwards + vol_type.shift <= 0).tolist():
        try:
            vol_type.check(forwards[index], "forward")
        except LmmError as error:
            faults[int(owners[index])] = error
    return faults


def warn_of_low_strikes(trades: Sequence[LaidOut], vol_type: VolType, strikes: Floats, owners: Ints) -> None:
    """Warn each trade with a strike that a lognormal rate never falls to."""
    if not vol_type.normal:
        text = f"under {vol_type.name} vols no rate falls to {0 - vol_type.shift:.2%}, so its strike has no time value."
        for index in np.unique(owners[strikes + vol_type.shift <= 0]).tolist():
            trades[index].notes.append(warning(THIS_TRADE, f"{text} Quote normal vols, or a larger shift."))
