"""A rate paid on each floating period, and the plainest such products: caps, floors and digitals."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from lmm_xl.diagnostics import LmmError
from lmm_xl.model.model import Model
from lmm_xl.model.smiles import StochasticVolatility
from lmm_xl.numerics.arrays import Floats, Values
from lmm_xl.pricing.analytic import formulas
from lmm_xl.pricing.analytic.approximations import Approximation
from lmm_xl.products.formulas.arithmetic import SMOOTHING
from lmm_xl.products.legs import TradeLeg, floating_leg
from lmm_xl.products.trades import ResolvedTrade
from lmm_xl.simulation.claims import Claims, ratio

from .bonds import Bonds
from .payoff import SKEW, TAIL, ClaimValues, Payoff, Sample

Rates = Callable[[ClaimValues], Floats]  # the rate that is paid, by period and path
# The same rates with any jump smoothed; and the payoff's derivatives in the fixings, by the prefix of their claims.
RatesAndSlopes = Callable[[ClaimValues], tuple[Floats, ClaimValues]]
SMALLEST_SIZE = 1e-30  # stands in for a notional of 0, as a fixing is the ratio of its period's two claims


class Strip:
    """A trade's floating periods that are still to be paid, as claims on each period's own notional and accrual.

    `whole` replaces the trade's floating leg, and `bonds` the way in which periods become claims.
    """

    def __init__(
        self, model: Model, trade: ResolvedTrade, whole: TradeLeg | None = None, bonds: Bonds | None = None
    ) -> None:
        whole = whole or floating_leg(model.periods.timeline, trade)
        self.model, self.bonds, self.leg = model, bonds or Bonds(model.periods), whole.unpaid(model.periods.curves)
        sizes = np.maximum(self.leg.weights, SMALLEST_SIZE)[:, None]
        self.floating, self.annuity = (Claims(c.times, sizes * c.weights) for c in self.bonds.strip(self.leg.periods))
        self.claims = {"floating": self.floating, "annuity": self.annuity}
        self.annuities = self.bonds.today(self.annuity)
        self.forwards = self.bonds.today(self.floating) / self.annuities
        self.strike = self.bonds.rate(self.floating, self.annuity) if trade.strike is None else trade.strike
        self.on_grid = on_grid = self.bonds.indices(self.leg.periods.points)
        self.deviations = None if on_grid is None or model.smile else formulas.caplet_deviations(model, on_grid[:-1])
        # Added to a rate and its strike, these give a formula that uses the model's `shift` each period's own.
        self.own_shifts = 0.0 if on_grid is None else model.shifts[on_grid[:-1]] - model.shift

    def options(self, strike: float, sign: float) -> float | None:
        """The value of the cap (`sign` 1) or floor (-1) on these periods, or None if no formula is exact."""
        if self.deviations is None:
            return None
        terms = self.forwards + self.own_shifts, strike + self.own_shifts, self.deviations
        return float(self.annuities @ formulas.option_values(self.model, *terms, sign))

    def control(self, strike: float, sign: float) -> Callable[[ClaimValues], Sequence[Floats]]:
        """That cap or floor as a control variate, if a formula for it is exact."""
        value = self.options(strike, sign)
        return lambda observed: [] if value is None else [_options(observed, strike, sign).sum(axis=0) - value]

    def variance_slopes(self, values: Callable[[Floats], Floats]) -> Floats:
        """The derivative of the price in the variance of each log fixing, by period of the grid.

        `values` gives the options' values per unit of annuity, as a function of their deviations.
        """
        assert self.on_grid is not None and self.deviations is not None
        low, high = (values(self.deviations * np.sqrt(1 + move)) for move in (-1e-4, 1e-4))
        slopes = np.zeros(len(self.model.periods))
        slopes[self.on_grid[:-1]] = ratio(self.annuities * (high - low), 2e-4 * self.deviations**2)
        return slopes

    def payoff(
        self, rates: Rates, rates_and_slopes: RatesAndSlopes, strike: float, sign: float, **more: Claims
    ) -> Payoff:
        """The payoff of paying `rates` on each period, which may depend on `more` claims.

        The plain cap or floor of that strike and sign is a control variate.
        """
        controls = self.control(strike, sign)

        def sample(observed: ClaimValues) -> Sample:
            return summed(rates(observed) * observed["annuity"], controls(observed))

        def slopes(observed: ClaimValues) -> ClaimValues:
            paid, by_fixing = rates_and_slopes(observed)
            found = {"annuity": paid}
            for name, slope in by_fixing.items():
                found[f"{name}floating"] = each = ratio(slope, observed[f"{name}annuity"])
                found[f"{name}annuity"] = found.get(f"{name}annuity", 0) - each * fixings_of(observed, name)
            return found

        return Payoff(self.claims | more, sample, slopes=slopes)


def summed(flows: Floats, controls: Sequence[Floats] = ()) -> Sample:
    """The sample of some flows, which are by row and path."""
    return Sample(flows.sum(axis=0), controls, flows.sum(axis=1))


def _options(observed: ClaimValues, strike: Values, sign: float) -> Floats:
    gains = observed["annuity"] * -strike
    gains += observed["floating"]
    return np.maximum(gains if sign > 0 else np.negative(gains, out=gains), 0, out=gains)


def option_slopes(observed: ClaimValues, strike: Values, sign: float) -> ClaimValues:
    """The derivatives of the payoffs of calls (`sign` 1) or puts (-1) in their two claims, by row and path."""
    taken = sign * (sign * (observed["floating"] - strike * observed["annuity"]) > 0)
    return {"floating": taken, "annuity": -strike * taken}


def fixings_of(observed: ClaimValues, name: str = "") -> Floats:
    """The simulated rates of the two claims whose names start with `name`, in decimals, by period and path."""
    return ratio(observed[f"{name}floating"], observed[f"{name}annuity"])


class MissingVariance:
    """The part of each compounded rate's variance that the grid's rates do not hold, as its dates lie between theirs.

    An option's payoff is averaged over it by a formula. `deviations` are those of the rates' logs at today's vols. With
    stochastic vol they follow each path, through the further `claims`.
    """

    def __init__(self, strip: Strip) -> None:
        model, periods = strip.model, strip.model.periods
        self.deviations, self._shift = np.zeros(1), model.shift
        self.claims: dict[str, Claims] = {}
        if not periods.arrears:
            return
        last = strip.bonds.locate(strip.leg.ends)[0] - 1  # the periods of the grid in which the trade's end
        self._in_grid, years = np.eye(len(periods))[last].T, strip.bonds.compounded_observations(strip.leg.periods)[1]
        self.deviations = abs(model.tail_vols / model.shift_scales)[last] * np.sqrt(years)
        if model.has_stochastic_vol and years.any():
            self.claims["variance"] = strip.annuity.variance()
            if isinstance(model.smile, StochasticVolatility):
                self._skews = model.smile.step_skews(periods)[last, last, None]
                # Today's forwards are claims too, so that risk moves them.
                self.claims["forward"] = Claims(0 * years, strip.floating.weights / strip.annuities[:, None])

    def on_paths(self, observed: ClaimValues, rates: Floats) -> Floats:
        """The deviations by period and path, where the rates are these."""
        deviations = self.deviations[:, None] * np.sqrt(observed.get("variance", 1.0))
        return np.asarray(deviations * np.abs(self._local_vols(observed, rates)))

    def _local_vols(self, observed: ClaimValues, rates: Floats) -> Values:
        """The vols of the rates' logs, over what they would be with no skew."""
        if (today := observed.get("forward")) is None:
            return 1.0
        return 1 + self._skews * (today + self._shift) * ratio(rates - today, rates + self._shift)

    def slopes(self, observed: ClaimValues, rates: Floats, by_log: Floats) -> ClaimValues:
        """A payoff's slopes in what sets `on_paths`, but for the rates, from those in its logs."""
        if not self.deviations.any():
            return {}
        found = {TAIL: self._in_grid @ by_log, "variance": ratio(by_log, 2 * observed.get("variance", np.ones(1)))}
        if (today := observed.get("forward")) is not None:
            by_tilt = ratio(by_log, self._local_vols(observed, rates) * (rates + self._shift))
            found[SKEW] = self._in_grid @ (by_tilt * (today + self._shift) * (rates - today))
            found["forward"] = by_tilt * self._skews * (rates - 2 * today - self._shift)
        return found


def cap(model: Model, trade: ResolvedTrade, sign: float = 1.0, digital: bool = False) -> Payoff:
    """A cap (`sign` 1) or a floor (-1). A digital one pays the accrual for each fixing that ends in the money."""
    strip = Strip(model, trade)
    strikes, missing = strip.strike + strip.leg.step_ups, MissingVariance(strip)

    def values(rates: Floats, deviations: Floats, shifts: Values = 0.0) -> Floats:
        terms = model, rates + shifts, (strikes if rates.ndim == 1 else strikes[:, None]) + shifts, deviations
        return formulas.digital_values(*terms, sign) if digital else formulas.option_values(*terms, sign)

    def sample(observed: ClaimValues) -> Sample:
        if missing.deviations.any():
            rates = fixings_of(observed)
            return summed(values(rates, missing.on_paths(observed, rates)) * observed["annuity"])
        if digital:
            return summed(((fixings_of(observed) > strikes[:, None]) == (sign > 0)) * observed["annuity"])
        return summed(_options(observed, strikes[:, None], sign))

    def approximate(_: str) -> Approximation:
        if model.periods.arrears and strip.leg.starts[0] < model.periods.timeline.today:
            raise LmmError("a compounded rate that has begun has no approximation. Set 'engine' to auto.")
        if model.smile:
            each = formulas.smile_caplets(model, strip.on_grid, strikes, sign, digital)
        else:
            deviations = formulas.rate_deviations(model, strip.floating, strip.annuity)
            each = values(strip.forwards, np.hypot(deviations, missing.deviations))
        return Approximation(float(strip.annuities @ each), flows=strip.annuities * each)

    def slopes(observed: ClaimValues) -> ClaimValues:
        if not digital and not missing.deviations.any():
            return option_slopes(observed, strikes[:, None], sign)
        rates = fixings_of(observed)
        width = SMOOTHING * np.subtract(*np.quantile(rates, (0.84, 0.5), axis=1, keepdims=True)) + 1e-10
        width = width if digital else 1e-7
        moved = (rates + move * width for move in (-0.5, 0, 0.5))
        low, paid, high = (values(each, missing.on_paths(observed, each)) for each in moved)
        slope = (high - low) / width
        by_vol = (values(rates, 1.001 * missing.on_paths(observed, rates)) - paid) / 0.001 * observed["annuity"]
        return {"floating": slope, "annuity": paid - slope * rates, **missing.slopes(observed, rates, by_vol)}

    on_grid = partial(values, strip.forwards, shifts=strip.own_shifts)
    each = None if strip.deviations is None else on_grid(strip.deviations)
    exact, flows = (None, None) if each is None else (float(strip.annuities @ each), strip.annuities * each)
    sure = (0.0, 1.0) if digital else (sign, -sign * strip.strike)
    by_variance = partial(strip.variance_slopes, on_grid)
    claims = strip.claims | missing.claims
    return Payoff(claims, sample, strip.strike, exact, approximate, False, sure, slopes, by_variance, flows)
