"""SABR fitted to every smile of a cube, and the quoted caps priced on those fits."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from lmm_xl.diagnostics import BlockId, LmmError, Log, Note, Subject, info, warning
from lmm_xl.market.vanilla.periods import Caps
from lmm_xl.market.vanilla.quotes import Quote, cap_strike

from .cube import EVERY_SMILE, Cube, OptionKey
from .quoted import Smile, SmileFit, fit_each

DEFAULT_BETA = 0.5
ROOM = 0.02  # that a chosen shift leaves below the lowest forward or strike


@dataclass(frozen=True, eq=False)
class CubeFit:
    """Each smile's SABR fit, or the reason that it has none."""

    cube: Cube
    fits: Mapping[OptionKey, SmileFit | LmmError]
    match_atm: bool

    @cached_property
    def fitted(self) -> list[SmileFit]:
        """The fits that succeeded."""
        return [fit for fit in self.fits.values() if isinstance(fit, SmileFit)]

    @cached_property
    def doubts(self) -> dict[SmileFit, list[Note]]:
        """For each fit, the warnings to show beside it. A negative density is not among them."""
        found = {fit: fit.doubts() for fit in self.fitted}
        for fit, notes in found.items():
            if self.match_atm and not fit.smile.has_money:
                notes.append(warning(fit.smile.subject, "it has no quote at the money to match."))
        return found

    def errors(self) -> dict[bool, list[float]]:
        """Fitted less quoted vols, by whether the quote is normal: the kinds differ too much in size to be summed."""
        errors = defaultdict(list)
        for fit in self.fitted:
            for quote, error in zip(fit.smile.quotes, fit.errors, strict=True):
                errors[quote.vol_type.normal].append(error)
        return dict(errors)

    @cached_property
    def caps(self) -> dict[Quote, tuple[float, float]]:
        """The strike and flat vol of each cap on the grid, priced on its caplets' smiles. NaN if one has no fit."""
        if self.cube.grid is None:
            return {}
        periods, caps = self.cube.grid
        last = np.array([cap.span(periods.period)[1] for cap in caps])
        strikes, values = np.array([cap_strike(cap, periods) for cap in caps]), np.zeros(len(caps))
        for index in range(periods.first, last.max() + 1):
            fit = self.fits.get(OptionKey("caplet", periods.tenor(index), periods.period))
            caplets = fit.time_values(strikes) if isinstance(fit, SmileFit) else np.nan
            values += np.where(last >= index, periods.annuities[index] * caplets, 0.0)
        strips = Caps(periods, np.full(len(last), periods.first), last, strikes)
        vols = {kind: strips.flat_vols(kind, values) for kind in {cap.vol_type for cap in caps}}
        return {cap: (float(strikes[i]), float(vols[cap.vol_type][i])) for i, cap in enumerate(caps)}

    def cap_errors(self) -> list[float]:
        """Fitted less quoted flat vol, for each cap that has a price."""
        return [vol - cap.vol for cap, (_, vol) in self.caps.items() if not math.isnan(vol)]


def rms_and_largest(errors: Sequence[float]) -> tuple[float, float]:
    """The root mean square of some errors, and the largest in size, with its sign."""
    return math.sqrt(math.fsum(error * error for error in errors) / len(errors)), max(errors, key=abs)


def fit_cube(
    cube: Cube,
    log: Log,
    shift: float | None = None,
    beta: float | Literal["fit"] | None = None,
    match_atm: bool | None = None,
) -> CubeFit:
    """SABR on rate + `shift`, fitted to each smile by itself. It fails only if every smile does.

    `beta` defaults to 0.5. With `match_atm`, each quote at the money is met exactly. With no `shift`, one is chosen.
    """
    power = None if beta == "fit" else log.chosen("beta", beta, DEFAULT_BETA)
    match = log.chosen("match atm", match_atm, False)
    smiles = {key: smile for key, smile in cube.smiles.items() if isinstance(smile, Smile)}
    shift = _shift(list(smiles.values()), power, log) if shift is None else shift
    by_option = dict(zip(smiles, fit_each(list(smiles.values()), power, shift, match), strict=True))
    fits = {key: smile if isinstance(smile, LmmError) else by_option[key] for key, smile in cube.smiles.items()}
    failures = [fit for fit in fits.values() if isinstance(fit, LmmError)]
    if len(failures) == len(fits):
        raise failures[0]
    found = CubeFit(cube, fits, match)
    log.add(*(warning(EVERY_SMILE, text) for text in _cautions(found, failures)))
    log.add(info(Subject(BlockId.SMILES, label="sabr"), "each smile is fitted by itself, by least squares in vol."))
    return found


def _shift(smiles: Sequence[Smile], beta: float | None, log: Log) -> float:
    """The largest shift of the quotes; or for normal vols, whole percents enough to fit their negative rates."""
    kinds = {quote.vol_type for smile in smiles for quote in smile.quotes}
    lowest = min((min(smile.forward, *smile.strikes) for smile in smiles), default=math.inf)
    shift = max((kind.shift for kind in kinds), default=0.0)
    if not shift and lowest <= 0 and beta != 0 and all(smile.vol_type.normal for smile in smiles):
        shift = math.ceil(100 * (ROOM - lowest) - 1e-9) / 100
        text = (
            f"the vols are normal, with strikes or forwards down to {lowest:.2%}, and no 'model shift' is set, so it "
            f"is taken as {shift:.0%}. The parameters hold only with that shift."
        )
        log.add(info(Subject(BlockId.SMILES, "model shift", "sabr"), text))
    return log.chosen("model shift", None, shift)


def _cautions(found: CubeFit, failures: Sequence[LmmError]) -> list[str]:
    """For each kind of trouble, how many smiles have it, and the first of them."""
    texts = [f"{len(failures)} smile(s) have no fit, such as {first}" for first in failures[:1]]
    if negative := [fit for fit in found.fitted if fit.negative]:
        texts.append(
            f"{len(negative)} smile(s) have a negative density, so that prices admit arbitrage, such as "
            f"{negative[0].smile.place}, at strikes from {negative[0].negative_strikes}. See parameters."
        )
    if doubted := [fit for fit in found.fitted if found.doubts[fit]]:
        place, first = doubted[0].smile.place, found.doubts[doubted[0]][0]
        texts.append(f"{len(doubted)} smile(s) have a note in parameters, such as {place}: {first.text}")
    return texts
