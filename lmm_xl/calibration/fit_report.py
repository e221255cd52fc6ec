"""Every quote priced on a model. No method grades itself."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.model.model import Model
from lmm_xl.model.nearest_abcd import nearest_abcd
from lmm_xl.model.options import cap_values, swaption_values, time_values
from lmm_xl.model.smiles import Sabr
from lmm_xl.model.swaptions import swaption_vols
from lmm_xl.model.volatility import Abcd, Separable
from lmm_xl.numerics.arrays import Floats

from .problem import Problem


@dataclass(frozen=True)
class Fit:
    """One quote beside the model. `strike` and `model_vol` are decimals.

    `model_vol` is of the quote's own type, and NaN where no vol of that type gives the model's price.
    """

    quote: Quote
    strike: float
    model_vol: float

    @property
    def error(self) -> float:
        """The model's vol less the market's, as a decimal."""
        return self.model_vol - self.quote.vol


def fit_report(problem: Problem, model: Model) -> list[Fit]:
    """The model's vol for every quote, and for the at-the-money targets that lie between quoted strikes."""
    fits, cap_quotes = [], dict.fromkeys(problem.cap_quotes + problem.cap_targets)
    for kind in dict.fromkeys(quote.vol_type for quote in problem.quotes):
        if quotes := [quote for quote in cap_quotes if quote.vol_type == kind]:
            caps = problem.caps(quotes)
            with np.errstate(invalid="ignore", divide="ignore"):
                vols = caps.flat_vols(kind, cap_values(model, caps))
            fits += _fits(quotes, caps.strikes, np.array([*map(problem.simulated.get, quotes, vols)]))
        for swaptions in (problem.swaption_quotes, problem.smile_quotes):
            if quotes := [quote for quote in swaptions if quote.vol_type == kind]:
                fits += _swaption_fits(problem, model, quotes)
    return fits


def grouped_fits(problem: Problem, model: Model, fits: Mapping[Quote, Fit]) -> dict[str, list[Fit]]:
    """The fits that are summarised: under `cap` and `swaption` those at the money, and under `smile` the others."""
    money = set(problem.cap_targets)
    groups = {
        "cap": problem.cap_targets,
        "smile": [q for q in problem.cap_quotes + problem.smile_quotes if q not in money and q.weight > 0],
        "swaption": problem.swaption_targets + problem.off_grid_targets,
    }
    # A smile model fits the quotes themselves, and not the straight lines between them.
    quoted = set(problem.quotes)
    return {name: [fits[q] for q in quotes if q in quoted or not model.smile] for name, quotes in groups.items()}


def _swaption_fits(problem: Problem, model: Model, quotes: Sequence[Quote]) -> list[Fit]:
    swaps, kind = problem.swaps(quotes), quotes[0].vol_type
    terms = swaps.rates, (strikes := problem.swaption_strikes(quotes, swaps)), swaps.expiries
    with np.errstate(invalid="ignore", divide="ignore"):
        if model.smile:
            vols = kind.implied(swaption_values(model, swaps, strikes), *terms) + problem.correction(quotes)
        else:  # one vol serves every strike, and so does its correction
            corrections = {(quote.start, quote.length): value for quote, value in problem.corrections.items()}
            vols = swaption_vols(model, swaps) + [corrections.get((quote.start, quote.length), 0) for quote in quotes]
            vols = vols if kind == model.vol_type else kind.implied(time_values(model.shift, *terms, vols), *terms)
    return _fits(quotes, strikes, vols)


def _fits(quotes: Sequence[Quote], strikes: Floats, vols: Floats) -> list[Fit]:
    return [Fit(quote, float(strike), float(vol)) for quote, strike, vol in zip(quotes, strikes, vols, strict=True)]


def parametric_fit(model: Model) -> dict[str, float]:
    """The parameters of the model's vol structure, by name.

    A scaled form also has its scales' range, and its squared error in total variance before scaling (Klynsmith 2011,
    9.2.1). A SABR model always has an abcd curve: where its vols are a surface, the nearest one.
    """
    volatility = model.volatility
    if isinstance(model.smile, Sabr) and not isinstance(volatility, Abcd):
        volatility = nearest_abcd(model)[0]
    if not isinstance(volatility, Abcd | Separable):
        return volatility.parameters() | (model.smile.parameters() if model.smile else {})
    misses = model.fixing_variances[1:] * (1 - volatility.scales**-2)
    return volatility.parameters() | {
        **(model.smile.parameters() if model.smile else {"objective": float(misses @ misses)}),
        "smallest scale": float(volatility.scales.min()),
        "largest scale": float(volatility.scales.max()),
    }
