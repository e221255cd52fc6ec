"""Smiles as they are quoted, each fitted by SABR, with what should make a trader doubt the fit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lmm_xl.diagnostics import BlockId, LmmError, Note, Subject, located, warning
from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.numerics.arrays import Floats

from .density import negative_ranges
from .fitting import MOST_RHO, PEAK, fit_smiles, least_quotes
from .sabr import lognormal_vol, normal_vol

MONEY = 5.0001e-5  # a strike this near the forward is at the money: a forward rounded to a basis point
POOR_FIT = 0.1  # of the quote
STRAINED = 1.5  # a time factor


def check_rate(rate: float, what: str, beta: float | None, normal: bool, shift: float) -> None:
    """Raise an error if SABR cannot describe this forward or strike. Only normal vols at beta 0 allow any sign."""
    if rate + shift <= 0 and not (normal and beta == 0):
        remedy = f"Give a {'larger ' if shift else ''}shift, or use {'' if normal else 'normal vols and '}a beta of 0"
        raise LmmError(f"SABR needs a {what} above {0 - shift:.4%} here, not {rate:.4%}. {remedy}.")


@dataclass(frozen=True, eq=False)
class Smile:
    """The quotes of one option, each at its own strike. `expiry` is in years, and `place` names it in messages."""

    forward: float
    expiry: float
    quotes: Sequence[Quote]
    place: str

    @property
    def subject(self) -> Subject:
        """The subject of a note that stands beside this smile. Its id is the option's instrument, start and length."""
        first = self.quotes[0]
        block = BlockId.CAPLETS if first.instrument == "caplet" else BlockId.SMILES
        return Subject(block, (first.instrument, first.start, first.length), "")

    @cached_property
    def strikes(self) -> list[float]:
        """The decimal strike of each quote. One at the money has the forward."""
        return [self.forward if quote.strike is None else quote.strike for quote in self.quotes]

    @cached_property
    def vol_type(self) -> VolType:
        """The type of the vols away from the money. The quote at the money may have another."""
        return next((quote for quote in self.quotes if quote.strike is not None), self.quotes[0]).vol_type

    @cached_property
    def has_money(self) -> bool:
        """Whether a strike lies within half a basis point of the forward."""
        return any(abs(strike - self.forward) <= MONEY for strike in self.strikes)

    def convert(self, vol: float, strike: float, given: VolType, wanted: VolType) -> float:
        """The vol of the type `wanted` that gives the same price at this strike as `vol` of the type `given`."""
        option = self.forward, strike, self.expiry
        return float(wanted.implied(given.time_value(*option, vol), *option))


@dataclass(frozen=True, eq=False)
class SmileFit:
    """SABR's parameters for one smile, on rate + `shift`.

    `vols` has the fitted vol of each quote, in the quote's own type. `negative` has the ranges of strikes where the
    density is negative. `time_factor` is the expansion's correction for the expiry, at the money.
    """

    smile: Smile
    shift: float
    alpha: float
    beta: float
    rho: float
    nu: float
    time_factor: float
    vols: Sequence[float]
    negative: Sequence[tuple[float, float]]

    @cached_property
    def errors(self) -> list[float]:
        """The fitted less the quoted vol, for each quote."""
        return [vol - quote.vol for vol, quote in zip(self.vols, self.smile.quotes, strict=True)]

    @property
    def rms_error(self) -> float:
        """The root mean square of the errors, over the quotes that have the smile's type of vol."""
        kind, pairs = self.smile.vol_type, zip(self.errors, self.smile.quotes, strict=True)
        errors = [error for error, quote in pairs if quote.vol_type is kind or quote.vol_type == kind]
        return math.hypot(*errors) / math.sqrt(len(errors))

    def time_values(self, strikes: Floats) -> Floats:
        """The fit's time value at each decimal strike, per unit of annuity."""
        smile, kind = self.smile, _fitted_type(self.smile, self.shift)
        option = smile.forward + self.shift, strikes + self.shift, smile.expiry
        vols = (normal_vol if kind.normal else lognormal_vol)(*option, self.alpha, self.beta, self.rho, self.nu)
        return kind.time_value(smile.forward, strikes, smile.expiry, vols)

    @property
    def negative_strikes(self) -> str:
        """The ranges of strikes where the density is negative, in words, or an empty string."""
        return "; ".join(f"{100 * low:.3g}% to {100 * high:.3g}%" for low, high in self.negative)

    def warnings(self) -> list[Note]:
        """Every warning about the fit: a negative density, and then the `doubts`."""
        arbitrage = f"the density is negative at strikes from {self.negative_strikes}, so prices there admit arbitrage."
        return [warning(self.smile.subject, arbitrage)] * bool(self.negative) + self.doubts()

    def doubts(self) -> list[Note]:
        """Warnings of a missed quote, strikes all on one side, a strained expansion, or rho at its bound."""
        smile, found = self.smile, []
        shares = [abs(error) / quote.vol for error, quote in zip(self.errors, smile.quotes, strict=True)]
        if (share := max(shares)) > POOR_FIT:
            strike = smile.strikes[shares.index(share)]
            found.append(f"the quote at {100 * strike:.4g}% is missed by {share:.0%} of its vol. Check it, or beta.")
        if not min(smile.strikes) - MONEY <= smile.forward <= max(smile.strikes) + MONEY:
            found.append(f"every strike is on one side of the forward, {100 * smile.forward:.4g}%. Check both.")
        if not PEAK <= self.time_factor <= STRAINED:
            found.append(
                f"the expansion is strained: its term in the expiry multiplies the vol by {self.time_factor:.2f}. "
                "The parameters describe the smile, but not the dynamics."
            )
        if abs(self.rho) > MOST_RHO - 1e-6 and self.nu > 1e-4:
            found.append("rho is at its bound: the smile has too little curvature for its skew. Try another beta.")
        return [warning(smile.subject, text) for text in found]


def _fitted_type(smile: Smile, shift: float) -> VolType:
    return VolType(normal=True) if smile.vol_type.normal else VolType(shift=shift)


def _targets(smile: Smile, beta: float | None, shift: float) -> list[float]:
    """The quotes as vols of the expansion's own type, or the reason that the smile cannot be fitted."""
    kind = _fitted_type(smile, shift)
    with located(smile.place):
        if smile.expiry <= 0:
            raise LmmError("the option has expired, so it has no smile. Remove it.")
        if (count := len(set(smile.strikes))) < least_quotes(beta):
            raise LmmError(
                f"it has {count} strike(s), and a fit with beta {'free' if beta is None else 'fixed'} needs "
                f"{least_quotes(beta)}. Add quotes at other strikes."
            )
        check_rate(smile.forward, "forward", beta, kind.normal, shift)
        check_rate(min(smile.strikes), "strike", beta, kind.normal, shift)
    vols = [quote.vol for quote in smile.quotes]
    for index, (quote, strike) in enumerate(zip(smile.quotes, smile.strikes, strict=True)):
        if quote.vol_type != kind:
            with located(quote.place):
                for each in (quote.vol_type, kind):
                    each.check(smile.forward, "forward")
                    each.check(strike, "strike")
                vols[index] = smile.convert(quote.vol, strike, quote.vol_type, kind)
                if math.isnan(vols[index]):
                    raise LmmError(f"no {kind.name} vol gives this price. Remove the quote, or change 'model shift'.")
    return vols


def fit_each(
    smiles: Sequence[Smile], beta: float | None, shift: float = 0.0, match: bool = False
) -> list[SmileFit | LmmError]:
    """SABR on rate + `shift` fitted to each smile, or the reason that it has no fit.

    A `beta` of None is fitted. With `match`, a quote at the money is met exactly.
    """
    results: dict[Smile, SmileFit | LmmError] = {}
    targets = {}
    for smile in smiles:
        try:
            targets[smile] = _targets(smile, beta, shift)
        except LmmError as error:
            results[smile] = error
    for normal in (False, True):
        if alike := {smile: vols for smile, vols in targets.items() if smile.vol_type.normal == normal}:
            results |= _fit_alike(alike, beta, shift, match, normal)
    return [results[smile] for smile in smiles]


def _fit_alike(
    targets: dict[Smile, list[float]], beta: float | None, shift: float, match: bool, normal: bool
) -> dict[Smile, SmileFit | LmmError]:
    strikes, vols = np.full((2, len(targets), max(map(len, targets.values()))), np.nan)
    for row, (smile, quoted) in enumerate(targets.items()):
        strikes[row, : len(quoted)], vols[row, : len(quoted)] = smile.strikes, quoted
    forwards, expiries = np.array([(smile.forward + shift, smile.expiry) for smile in targets]).T
    matched = np.array([match and smile.has_money for smile in targets])
    fit = fit_smiles(forwards, expiries, strikes + shift, vols, beta, normal, matched)
    negatives = negative_ranges(forwards, expiries, fit, strikes + shift, normal)
    parameters = np.column_stack([fit.alpha, fit.beta, fit.rho, fit.nu, fit.time_factor]).tolist()
    results: dict[Smile, SmileFit | LmmError] = {}
    for smile, values, model, ranges in zip(targets, parameters, fit.vols.tolist(), negatives, strict=True):
        kind = _fitted_type(smile, shift)
        own = [
            vol if quote.vol_type == kind else smile.convert(vol, strike, kind, quote.vol_type)
            for vol, strike, quote in zip(model, smile.strikes, smile.quotes, strict=False)
        ]
        if math.isnan(sum(own)):
            cause = "the best fit has no positive vol at some strike. Check the quotes, or try another beta or shift."
            results[smile] = LmmError(cause, smile.place)
        else:
            alpha, power, rho, nu, time_factor = values
            negative = [(low - shift, high - shift) for low, high in ranges]
            results[smile] = SmileFit(smile, shift, alpha, power, rho, nu, time_factor, own, negative)
    return results
