"""A market's smiles beside a model's: by its formulas at any strike, and by simulation at the quoted ones."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lmm_xl import LmmError
from lmm_xl.calibration.problem import Problem
from lmm_xl.diagnostics import BlockId, Subject, info, setting, warning
from lmm_xl.market.smile.cube import EVERY_SMILE, OptionKey
from lmm_xl.market.smile.quoted import SmileFit
from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl.market.vanilla.quotes import Quote, cap_strike
from lmm_xl.model.options import cap_values, scenarios, swaption_values
from lmm_xl.model.rebonato_white import caplet_parameters
from lmm_xl.model.smiles import Sabr, StochasticVolatility
from lmm_xl.model.views import forward_smiles
from lmm_xl.numerics.arrays import Floats
from lmm_xl.simulation.estimates import Estimate
from lmm_xl.workflow.refine import simulated_vols

from ...blocks.inputs import Inputs
from ...calculations.calibration import calibration
from ...calculations.memory import remembered
from ..model.repricing import CHECK_SEED
from .sabr_cube import fitted_cube

METHOD, NEEDS_CAPS = "sabr", "uncertain volatility"


@dataclass(frozen=True, eq=False)
class Option:
    """A cap, caplet or swaption that is quoted at several strikes."""

    market: Problem
    quotes: tuple[Quote, ...]

    @property
    def name(self) -> str:
        first = self.quotes[0]
        if first.instrument == "swaption":
            return f"swaption {first.start} x {first.length}"
        return f"cap {first.start + first.length}" if first.instrument == "cap" else f"caplet {first.start}"

    @property
    def key(self) -> OptionKey:
        first = self.quotes[0]
        return OptionKey(first.instrument, first.start, first.length)

    @property
    def subject(self) -> Subject:
        block = {"cap": BlockId.CAPS, "caplet": BlockId.CAPLETS, "swaption": BlockId.SMILES}[self.key.instrument]
        return Subject(block, self.key, self.name)

    @property
    def is_swaption(self) -> bool:
        return self.quotes[0].instrument == "swaption"

    @cached_property
    def vol_type(self) -> VolType:
        """That of the wings, as the quote at the money may come from another block."""
        return next(quote for quote in self.quotes if quote.strike is not None).vol_type

    @cached_property
    def money(self) -> float:
        if self.is_swaption:
            return float(self.market.swaps(self.quotes[:1]).rates[0])
        return cap_strike(replace(self.quotes[0], strike=None), self.market.periods)

    @property
    def expiry(self) -> float:
        """In years. A cap's is its last caplet's."""
        if self.is_swaption:
            return float(self.market.swaps(self.quotes[:1]).expiries[0])
        return float(self.market.periods.expiries[self.quotes[0].span(self.market.period)[1]])

    @cached_property
    def strikes(self) -> Floats:
        return np.array([self.money if quote.strike is None else quote.strike for quote in self.quotes])

    def at(self, strikes: Iterable[float]) -> list[Quote]:
        return [replace(self.quotes[0], strike=float(strike)) for strike in strikes]

    def vols(self, strikes: Floats, values: Floats) -> Floats:
        """From time values, which for caps and caplets include the annuity."""
        if self.is_swaption:
            return self.vol_type.implied(values, self.money, strikes, self.expiry)
        return self.market.caps(self.at(strikes)).flat_vols(self.vol_type, values)

    def quoted(self, quote: Quote) -> float:
        """Its vol, in the type of the wings."""
        if quote.vol_type == self.vol_type:
            return quote.vol
        strike = self.strikes[[self.quotes.index(quote)]]
        if self.is_swaption:
            return float(self.vols(strike, quote.vol_type.time_value(self.money, strike, self.expiry, quote.vol))[0])
        return float(self.vols(strike, self.market.caps([quote]).values(quote.vol_type, np.array([[quote.vol]])))[0])

    def single(self) -> "Option":
        """The option on one rate: for a cap, its last caplet."""
        first, period = self.quotes[0], self.market.period
        if first.instrument != "cap":
            return self
        start = period * first.span(period)[1]
        return Option(
            self.market, tuple(replace(q, instrument="caplet", start=start, length=period) for q in self.quotes)
        )


def _options(market: Problem) -> list[Option]:
    """Caplets, caps, then swaptions, each from the shortest."""
    groups = defaultdict(list)
    for quote in market.quotes:
        kind = ("caplet", "cap", "swaption").index(quote.instrument)
        groups[kind, quote.start.years, quote.length.years].append(quote)
    return [Option(market, tuple(groups[key])) for key in sorted(groups) if len({q.strike for q in groups[key]}) > 1]


class ModelStudy:
    """The smiles of a calibrated model."""

    def __init__(self, inputs: Inputs, options: list[Option]) -> None:
        self.inputs, self.options, self.method = inputs, options, inputs.setup.problem.options.method
        self._model = model = calibration(inputs).model
        self.shared = model.smile.parameters() if model.smile else {}
        if not model.smile:
            text = f"the method {self.method} has no smile. Use stochastic volatility, or another smile model."
            inputs.log.add(warning(Subject(BlockId.SETTINGS, "method", ""), text))

    def values(self, option: Option, strikes: Floats) -> Floats:
        quotes = option.at(strikes)
        if option.is_swaption:
            return swaption_values(self._model, option.market.swaps(quotes), strikes)
        return cap_values(self._model, option.market.caps(quotes))

    def floor(self) -> float:
        """No rate of the model goes below it."""
        if isinstance(self._model.smile, StochasticVolatility):
            return -np.inf
        return -max(one.shift for _, one in scenarios(self._model))

    @cached_property
    def simulated(self) -> dict[Quote, Estimate | LmmError]:
        """On the paths of LMM_REPRICE, which are not those that the model was fitted to."""
        inputs, market = self.inputs, self.inputs.setup.problem
        sampling = replace(inputs.sampling, seed=inputs.sampling.seed + CHECK_SEED)
        types = {quote: option.vol_type for option in self.options for quote in option.quotes}
        quotes = [replace(quote, vol_type=types.get(quote, quote.vol_type)) for quote in market.quotes]
        key = "smiles", inputs.content(pricing=False), sampling
        found = remembered(key, lambda: simulated_vols(market, self._model, quotes, sampling))
        return dict(zip(market.quotes, found, strict=True))

    def parameters(self, shown: Option) -> dict[str, Iterable[float]]:
        model = self._model
        if isinstance(model.smile, StochasticVolatility):
            speeds = [model.smile.speed] * len(model.resets)
            return {"expiry": model.resets, **forward_smiles(model, model.smile), "reversion speed": speeds}
        columns: dict[str, Iterable[float]] = {"expiry": model.resets, "vol": model.caplet_vols}
        if isinstance(model.smile, Sabr):
            found, beta = caplet_parameters(model, model.smile), model.smile.beta
            alphas = found.vol * (model.periods.forwards[1:] + model.shift) ** (1 - beta)
            return columns | {"beta": [beta] * len(alphas), "rho": found.rho, "nu": found.nu, "alpha": alphas}
        mixed = scenarios(model) if model.smile else []
        return columns | {f"scenario {number}": one.caplet_vols for number, (_, one) in enumerate(mixed, 1)}


class CubeStudy:
    """Of SABR fitted to each swaption smile by itself."""

    def __init__(self, inputs: Inputs, options: list[Option]) -> None:
        self.inputs, self.method = inputs, "sabr, by smile"
        self.shared: dict[str, float] = {}
        fits = fitted_cube(inputs).fits
        found = {option: fits[option.key] for option in options}
        self._fits = {option: fit for option, fit in found.items() if isinstance(fit, SmileFit)}
        self.options = list(self._fits)
        if not self.options:
            raise next(fit for fit in found.values() if isinstance(fit, LmmError))
        self.simulated: dict[Quote, Estimate | LmmError] = {}
        text = (
            "each smile has a SABR fit of its own, so there is no market model and nothing is simulated. For a model "
            "of the whole cube, set 'method' to stochastic volatility."
        )
        inputs.log.add(warning(EVERY_SMILE, text))

    def values(self, option: Option, strikes: Floats) -> Floats:
        return self._fits[option].time_values(strikes)

    def floor(self) -> float:
        fit = self._fits[self.options[0]]
        return -np.inf if fit.beta == 0 and fit.smile.vol_type.normal else -fit.shift

    def parameters(self, shown: Option) -> dict[str, Iterable[float]]:
        """Of the swaps as long as the one shown."""
        fits = [fit for option, fit in self._fits.items() if option.quotes[0].length == shown.quotes[0].length]
        rates = np.array([fit.smile.forward + fit.shift for fit in fits])
        columns = {name: np.array([getattr(fit, name) for fit in fits]) for name in ("beta", "rho", "nu", "alpha")}
        vols = columns["alpha"] * np.where(rates > 0, rates, np.nan) ** (columns["beta"] - 1)
        return {"expiry": [fit.smile.expiry for fit in fits], "vol": vols, **columns}


Study = ModelStudy | CubeStudy


def study(inputs: Inputs) -> Study:
    if is_unset := "method" not in inputs.settings.given:
        inputs.settings.given["method"] = METHOD
        text = f"'method' is not set, so the smiles use {METHOD}. Set it to calibrate and price alike."
        inputs.log.add(info(setting("method"), text))
    market = inputs.setup.problem
    if not (options := _options(market)):
        if lost := [quote for quote in market.left_out if quote.strike is not None]:
            raise LmmError("no smile lies on the model's grid. Check 'period' and 'horizon'.", lost[0].place)
        raise LmmError(
            "there is no smile, as no option is quoted at two strikes. Give 'caps' or 'caplets' with strikes as "
            "headers, or add a 'smiles' block."
        )
    by_smile = not market.cap_quotes and (is_unset or market.options.method == NEEDS_CAPS)
    return CubeStudy(inputs, options) if by_smile else ModelStudy(inputs, options)
