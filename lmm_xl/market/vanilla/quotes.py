"""Vol quotes, as the market gives them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lmm_xl.conventions.tenor import Tenor

from .formulas import VolType
from .periods import Periods

SHORTEST_EXPIRY = 7 / 365


@dataclass(frozen=True)
class Quote:
    """A vol for the option on the periods that run for `length` from `start`. No strike means at the money.

    A cap on a term rate starts one period after spot. `place` names the quote in messages;
    `expiry` and `tenor` are its labels.
    """

    instrument: str
    start: Tenor
    length: Tenor
    strike: float | None
    vol: float
    vol_type: VolType
    place: str
    expiry: str | float | None = None
    tenor: str | float | None = None
    weight: float = 1.0

    def span(self, period: Tenor) -> tuple[int, int]:
        """The first and the last period that it needs."""
        end = self.start + self.length
        if self.start.count(period) is not None and end.count(period) is not None:
            return self.start.months // period.months, end.months // period.months - 1
        first = int(self.start.years / period.years + 1e-9)
        slack = 5 / 365 if end.days else -1e-9  # days fall anywhere against the rolled grid dates
        return first, max(first + 1, int((end.years + slack) / period.years))

    def off_grid(self, period: Tenor, arrears: bool = False) -> str | None:
        """Why its dates are not the period grid's, if they are not."""
        if self.instrument == "cap" and not self.length.years:
            return f"a cap of one {period} period or less has no caplet left to fix"
        if self.start.years < period.years and not (arrears and self.instrument != "swaption"):
            return f"the expiry is shorter than one {period} period"
        if self.start.count(period) is None or self.length.count(period) is None:
            return f"its dates fall between the {period} grid dates"
        return None

    def out_of_reach(self, period: Tenor, arrears: bool) -> str | None:
        """Why a model on this grid cannot fit it. A swaption may lie between grid dates."""
        if self.instrument != "swaption":
            return self.off_grid(period, arrears)
        if self.start.years < SHORTEST_EXPIRY:
            return "the expiry is under a week"
        return "the swap is not a whole number of months" if self.length.days else None


def cap_strike(quote: Quote, periods: Periods) -> float:
    """The strike of a cap or caplet quote, as a number."""
    if quote.strike is not None:
        return quote.strike
    last = quote.span(periods.timeline.conventions.period)[1]
    return float(periods.cap_strikes[last] if quote.instrument == "cap" else periods.forwards[last])


Smile = dict[float | None, Quote]  # the quotes of one maturity, by strike


def nearest_the_money(quotes: Iterable[Quote], periods: Periods) -> list[Quote]:
    """One quote for each cap and caplet: as quoted at the money, else linear in strike, else the nearest strike.

    A strike that a maturity lacks is first filled from the maturities on either side.
    """
    smiles = _smiles(quotes)
    chosen = []
    for smile, holes in zip(smiles, _holes(smiles), strict=True):
        if None in smile or (len(smile) == 1 and not holes):
            chosen.append(smile.get(None) or next(iter(smile.values())))
            continue
        quoted = sorted(smile.values(), key=lambda quote: cap_strike(quote, periods))
        money = cap_strike(replace(quoted[0], strike=None), periods)
        vols = {cap_strike(quote, periods): quote.vol for quote in quoted}
        for hole, donors in holes.items():
            at = money if hole is None else hole
            vols.setdefault(at, _filled(smile, donors, at, periods))
        strikes = sorted(vols)
        strike = float(np.clip(money, strikes[0], strikes[-1]))
        vol = float(np.interp(strike, strikes, [vols[k] for k in strikes]))
        inside = strikes[0] < strike < strikes[-1] or None in holes
        nearest = min(quoted, key=lambda quote: abs(cap_strike(quote, periods) - strike))
        chosen.append(replace(nearest, strike=None if inside else strike, vol=vol))
    return chosen


def fillable_holes(quotes: Iterable[Quote]) -> list[tuple[Quote, float | None]]:
    """Each strike that `nearest_the_money` fills, with a quote of the maturity that lacks it."""
    smiles = _smiles(quotes)
    return [(_any(smile), strike) for smile, holes in zip(smiles, _holes(smiles), strict=True) for strike in holes]


def _smiles(quotes: Iterable[Quote]) -> list[Smile]:
    smiles: dict[tuple[str, Tenor, Tenor], Smile] = defaultdict(dict)
    for quote in quotes:
        smiles[quote.instrument, quote.start, quote.length][quote.strike] = quote
    return list(smiles.values())


def _any(smile: Smile) -> Quote:
    return next(iter(smile.values()))


def _maturity(smile: Smile) -> float:
    return _any(smile).start.years + _any(smile).length.years


def _holes(smiles: Sequence[Smile]) -> list[dict[float | None, list[Smile]]]:
    """For each smile, the strikes that it lacks, each with the nearest shorter and longer smile that has it.

    A donor must share a strike with the smile, to set the level. So lone quotes at differing strikes have no holes.
    """
    donors = sorted((smile for smile in smiles if len(smile) > 1), key=_maturity)
    strikes = {strike for donor in donors for strike in donor}
    found = []
    for smile in smiles:
        before: dict[float | None, Smile] = {}
        after: dict[float | None, Smile] = {}
        own = _any(smile)
        for donor in [] if None in smile or strikes <= smile.keys() else donors:
            lacking, other = [strike for strike in donor if strike not in smile], _any(donor)
            if 0 < len(lacking) < len(donor) and (other.instrument, other.vol_type) == (own.instrument, own.vol_type):
                if _maturity(donor) < _maturity(smile):
                    before |= dict.fromkeys(lacking, donor)
                else:
                    after = dict.fromkeys(lacking, donor) | after
        found.append({k: [side[k] for side in (before, after) if k in side] for k in before | after})
    return found


def _filled(smile: Smile, donors: Sequence[Smile], strike: float, periods: Periods) -> float:
    """Linear in maturity between the donors' vols, each scaled to the level of the smile's own quotes."""
    vols = []
    for donor in donors:
        shape = sorted((cap_strike(quote, periods), quote.vol) for quote in donor.values())
        levels = sorted((cap_strike(q, periods), q.vol / donor[k].vol) for k, q in smile.items() if k in donor)
        vols.append(np.interp(strike, *np.array(shape).T) * np.interp(strike, *np.array(levels).T))
    return float(np.interp(_maturity(smile), [_maturity(donor) for donor in donors], vols))
