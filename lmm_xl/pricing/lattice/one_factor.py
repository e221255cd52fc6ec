"""The engines `tree` and `markov functional`: a lattice for each trade, calibrated to that trade's own options."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lmm_xl.diagnostics import LmmError, Note, info, warning
from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Flags, Floats, Ints
from lmm_xl.pricing.engines import TREE, Engine
from lmm_xl.pricing.payoffs.bermudan import Bermudan
from lmm_xl.pricing.payoffs.payoff import Payoff
from lmm_xl.pricing.results import Price
from lmm_xl.products.trades import THIS_TRADE, ResolvedTrade
from lmm_xl.simulation.estimates import Estimate

from .lattice import Lattice, Nodes, above_zero
from .markov import markov_nodes
from .projection import Projection
from .tree import Estimator, tree_nodes

STEPS, STEPS_A_DATE, STEPS_TO_FIRST = 64, 4, 6  # the fewest by default: in all, for each date, and to the first
MOST_DEFAULT_STEPS, MOST_WORK = 2000, 2e9
FARTHEST_STRIKE = 2.0  # deviations: beyond, an option says too little of its vol to calibrate to
HOPELESS_STRIKE = 5.0  # and beyond this its vol matters to nothing
MOST_PASSES, WILDEST = 12, 4.0  # no vol is taken over that many times the largest that the model gives
SETTLED, MISSED, REFUSED = 1e-5, 0.01, 0.1  # the calibration's largest miss, as a share of the largest option's vol
# Beyond these a price may be off by over 1.5%: see docs/lattices.md.
TESTED_YEARS, TESTED_STRAIN, TESTED_VARIANCE, TESTED_MISFIT, TESTED_SKEW = 10.0, 0.35, 2.0, 0.03, 0.02


@dataclass(frozen=True)
class Slice:
    """The nodes of one step. `rates` (forwards, in decimals) and `bonds` are by period from `first`, and node."""

    step: int
    levels: Floats  # moves up, less moves down
    chances: Floats
    first: int
    rates: Floats
    drifts: Floats  # each rate over what it would be with no drift
    bonds: Floats

    def digitals(self, numeraire: float) -> Floats:
        """By period and node: today's value of 1 paid at the period's end, if the path is now at that node or above.

        `numeraire` is today's value of the last bond.
        """
        return numeraire * np.cumsum((self.chances * self.bonds[1:])[:, ::-1], axis=1)[:, ::-1]


class OneFactor:
    """One trade's tree or Markov-functional lattice, calibrated to the model's prices of the trade's own Europeans."""

    def __init__(self, model: Model, trade: ResolvedTrade, payoff: Payoff | Bermudan, engine: Engine) -> None:
        strike = payoff.strike if payoff.plain_strike is None else payoff.plain_strike
        assert strike is not None
        self.model, self.trade, self.payoff, self.engine, self.strike = model, trade, payoff, engine, strike
        self.sign = {"cap": 1.0, "floor": -1.0}.get(trade.product, trade.sign)
        self.is_strip = trade.product not in ("swaption", "bermudan")
        floating, annuity, periods = payoff.claims["floating"], payoff.claims["annuity"], model.periods
        count = int(np.flatnonzero(annuity.weights.any(axis=0) | floating.weights.any(axis=0))[-1])
        self._years = count * periods.period.years
        count = len(periods) if engine.lattice_numeraire == "horizon" else count
        self.options = options = Projection(model, floating, annuity, count)
        self.numeraire = float(periods.discounts[count])
        self._lay_out()
        self.vols = options.vols(self.lattice.variances[self.stops])
        self._calibrate()

    def _lay_out(self) -> None:
        options, engine, periods = self.options, self.engine, self.model.periods
        times = options.times
        clock, self.misfit = (times, 0.0) if self.is_strip else options.clock(engine.lattice_calibration == "strike")
        dates = clock
        if engine.name != TREE:  # a period that an option needs in part fixes no sooner than that expires
            needed = np.append(0.0, times)[options.firsts.searchsorted(np.arange(options.count), side="right")]
            lives = np.maximum(periods.resets[: options.count], needed)[options.firsts[0] :]
            fixings = np.interp(lives, np.append(0.0, times), np.append(0.0, clock)) + np.maximum(lives - times[-1], 0)
            dates = np.union1d(clock, fixings)
        step, binomial = self._step_variance(clock, dates), engine.lattice == "binomial"
        self.lattice, stops = Lattice.through(dates, step, binomial)
        self.stops = stops[dates.searchsorted(clock)]
        if engine.name != TREE:
            self._fixings = np.pad(stops[dates.searchsorted(fixings)], (options.firsts[0], 0))

    def _step_variance(self, clock: Floats, dates: Floats) -> float:
        """The length of a step on the lattice's clock, which shows `clock` at the expiries and must stop at `dates`."""
        engine, last_expiry, end = self.engine, self.options.times[-1], max(clock[-1], 1e-12)
        if engine.lattice_steps:
            steps = engine.lattice_steps * max(float(last_expiry) / self.model.periods.period.years, 1)
        else:
            soonest = clock[clock > 0].min(initial=end)
            steps = max(STEPS, STEPS_A_DATE * int(np.sum(dates <= end)), STEPS_TO_FIRST * end / soonest)
            steps = min(steps * engine.fineness, MOST_DEFAULT_STEPS)
        step: float = end / round(steps)
        if last_expiry > 0:
            step = max(step, 0 if engine.lattice_steps else dates[-1] / (2 * MOST_DEFAULT_STEPS))
        else:
            step = max(dates[-1], step)
        if 15 * (dates[-1] / step) ** 1.5 * self.options.count > MOST_WORK:
            raise LmmError("the lattice is too large. Use fewer 'lattice steps'.")
        return step

    def _nodes(self, stops: Ints, firsts: Ints) -> Nodes:
        engine, lattice, forwards = self.engine, self.lattice, self.options.forwards
        if engine.name == TREE:
            how = Estimator(engine.tree_drift == "multiplicative", engine.tree_annuities, self.is_strip)
            return tree_nodes(lattice, forwards, self.vols, stops, firsts, how)
        deviations = self.vols * np.sqrt(lattice.variances[self._fixings])
        if engine.lattice_calibration == "none":
            deviations = np.sqrt(self.model.fixing_variances[: len(deviations)])
        return markov_nodes(lattice, forwards, deviations, self._fixings, stops, firsts, engine.markov_construction)

    def _grow(self) -> None:
        """The options' legs, by option and node."""
        options = self.options
        bonds = self._nodes(self.stops, options.firsts).bonds
        weights = np.stack([options.floating.weights, options.annuity.weights], axis=1)[:, :, : options.count + 1]
        self._floating, self._annuity = (self.numeraire * weights @ bonds).swapaxes(0, 1)

    def _payoffs(self, strikes: Floats) -> Floats:
        gains = self.sign * (self._floating - strikes[:, None] * self._annuity)
        return above_zero(gains, self.lattice.sizes[self.stops], self.engine.lattice_smoothing)[0]

    def _targets(self) -> tuple[Flags, Floats, Floats]:
        """By option: whether to calibrate to it, at what strike, and the trade's strike in deviations."""
        options, shift, how = self.options, self.model.shift, self.engine.lattice_calibration
        rates, plain = options.rates, options.deviations
        live: Flags = np.asarray((plain > 0) & (self.stops > 0))
        away = np.log(max(self.strike + shift, 1e-300) / (rates + shift)) / np.where(live, plain, 1)
        if how == "strike" and not self.is_strip:
            live &= (abs(away) < HOPELESS_STRIKE) | (abs(away) == abs(away).min())
        moves = np.clip(away, -FARTHEST_STRIKE, FARTHEST_STRIKE) * plain * (how != "atm")
        return live, (rates + shift) * np.exp(moves) - shift, away

    def _linear_formula(self, live: Flags) -> tuple[Floats, Floats]:
        """The slopes of the live options' deviations in the forwards' vols; and the matrix from misses to new vols."""
        options = self.options
        owned = options.owners[:, None] == np.flatnonzero(live)
        shapes = self.vols[:, None] * owned * (abs(options.elasticities).sum(axis=0) > 0)[:, None]
        slopes = (np.sqrt(self.lattice.variances[self.stops])[:, None] * options.elasticities)[live]
        return slopes, shapes @ np.linalg.pinv(slopes @ shapes, rcond=1e-6)

    def _calibrate(self) -> None:
        """Scale each option's own forwards until the lattice gives every option the model's price.

        Gatarek's Algorithm 10.1, but all at once, and with the linear formula's derivatives in place of bumps.
        """
        options, shift, how = self.options, self.model.shift, self.engine.lattice_calibration
        rates, plain = options.rates, options.deviations
        live, strikes, away = self._targets()
        wanted = (options.deviations_at(strikes) if how == "strike" else plain)[live]
        values, vegas = self.model.vol_type.value_and_vega(rates[live], strikes[live], 1.0, wanted)
        values = values + np.maximum(self.sign * (rates - strikes)[live], 0)
        sizes = (options.annuities * (rates + shift))[live]
        self.away = float(np.min(self.sign * away[live], initial=np.inf)) if live.any() else 0.0
        self.skew = float(abs(wanted - plain[live]) @ sizes / (wanted @ sizes + 1e-300))
        (slopes, remedy), most = self._linear_formula(live), WILDEST * self.vols.max()
        misses = (plain[live] - slopes @ self.vols) * (how != "none")
        for _ in range(1 if how == "none" else MOST_PASSES):
            self.vols = np.clip(self.vols + remedy @ misses, -most, most)
            self._grow()
            found = np.sum(self._payoffs(strikes) * self.lattice.chances[self.stops], axis=1) / options.annuities
            misses = (values - found[live]) / vegas
            self.miss = float(abs(misses * sizes).max(initial=0) / (wanted * sizes).max(initial=1e-300))
            if not self.miss > SETTLED:
                break

    def value(self) -> tuple[float, Floats, Floats]:
        """The value per unit of notional; a Bermudan's probability of exercise by date; and the value by date."""
        lattice, stops, count = self.lattice, self.stops.tolist(), len(self.stops)
        if not isinstance(self.payoff, Bermudan):
            paid = self._payoffs(np.full(count, self.strike)) * lattice.chances[self.stops]
            return float(np.sum(paid)), np.empty(0), paid.sum(axis=1)
        swaps, held = self.sign * (self._floating - self.strike * self._annuity), np.zeros((1, lattice.width))
        taken, sizes, starts = np.zeros(swaps.shape), lattice.sizes[self.stops], [0, *stops]
        for date in reversed(range(count)):
            gain, taken[date] = above_zero(swaps[date] - held, sizes[date:], self.engine.lattice_smoothing)
            held = lattice.expected(held + gain, stops[date], starts[date])
        alive, (shares, flows) = lattice.chances[0], np.zeros((2, count))
        for date in range(count):
            alive = lattice.spread(alive, starts[date], stops[date])
            shares[date], flows[date] = alive @ taken[date], alive @ (taken[date] * np.maximum(swaps[date], 0))
            alive = alive * (1 - taken[date])
        return float(held[0, 0]), shares, flows

    @property
    def strain(self) -> float:
        """The largest standard deviation of the log of a bond in units of the last one. The drifts grow with it."""
        later = np.cumsum((self.options.forwards.shares() * abs(self.vols))[::-1])[::-1]
        return float(np.max(later[self.options.firsts] * np.sqrt(self.lattice.variances[self.stops])))

    @property
    def size(self) -> int:
        """The number of forwards at all the nodes up to the last expiry."""
        steps = np.arange(self.stops[-1] + 1)
        return int(
            self.lattice.sizes[steps] @ (self.options.count - self.options.firsts[self.stops.searchsorted(steps)])
        )

    def slices(self) -> Iterator[Slice]:
        """The nodes of every step up to the last expiry."""
        lattice, options, steps = self.lattice, self.options, np.arange(self.stops[-1] + 1)
        firsts = options.firsts[self.stops.searchsorted(steps)]
        nodes = self._nodes(steps, firsts)
        for step, first in zip(steps.tolist(), firsts.tolist(), strict=True):
            levels, vols = lattice.levels(step), self.vols[first:, None]
            rates, bonds = (each[step, first:, : len(levels)] for each in nodes)
            plain = options.forwards.rates[first:, None] * np.exp(vols * (levels - vols * lattice.variances[step] / 2))
            chances = lattice.chances[step, : len(levels)]
            yield Slice(
                step,
                np.rint(levels / lattice.spacing / lattice.centre),
                chances,
                first,
                rates - self.model.shifts[first : options.count, None],
                rates / plain,
                bonds,
            )

    def notes(self) -> list[Note]:
        """A description of the lattice, and a warning where its price may be poor."""
        engine, factors = self.engine, self.model.loadings.shape[1]
        kind = "caplets" if self.is_strip else "co-terminal swaptions" if len(self.stops) > 1 else "swaption"
        name = "tree" if engine.name == TREE else "Markov-functional lattice"
        fit = "not calibrated" if engine.lattice_calibration == "none" else f"calibrated to the model's {kind}"
        notes = [info(THIS_TRADE, f"A {engine.lattice} {name} of {self.stops[-1]} steps, {fit}.")]
        if factors > 1:
            has = "many" if self.model.full_rank else factors
            notes.append(info(THIS_TRADE, f"It has one factor, and the model {has}."))
        if self.miss > MISSED:
            text = f"it misses the vol of the model's {kind} by up to {self.miss:.1%} of the largest."
            notes.append(warning(THIS_TRADE, text))
        if doubt := self._doubt():
            notes.append(warning(THIS_TRADE, f"{doubt}, so it may be off by over 1.5%. Check it by monte carlo."))
        return notes

    def _doubt(self) -> str | None:
        if self.is_strip:
            return None
        is_bermudan, wing = isinstance(self.payoff, Bermudan), 1 + max(self.away, 0)
        dates = int(np.sum(self.stops > 0))
        doubts = {
            "it runs for over 10 years": is_bermudan and self._years > TESTED_YEARS,
            "its vols are high for its length": self.strain > TESTED_STRAIN
            or wing * self.options.deviations.max() ** 2 > TESTED_VARIANCE,
            f"one factor misses the correlations of its swap rates by {self.misfit:.2f}": wing * self.misfit
            > TESTED_MISFIT,
            "its strike is far from the money": self.skew > TESTED_SKEW or self.away > FARTHEST_STRIKE,
            "it has few steps": dates > 1 and self.stops[-1] < max(STEPS / 2, STEPS_A_DATE / 2 * dates),
            "the construction edge misses the forwards": self.engine.name != TREE
            and self.engine.markov_construction == "edge",
        }
        return next((doubt for doubt, holds in doubts.items() if holds), None)


def on_lattice(model: Model, trade: ResolvedTrade, payoff: Payoff | Bermudan, engine: Engine) -> Price:
    """The trade's price on the engine's lattice. It is an error if the calibration breaks down."""
    lattice = OneFactor(model, trade, payoff, engine)
    value, shares, flows = lattice.value()
    if not np.isfinite(value + lattice.miss) or (lattice.miss > REFUSED and engine.lattice_calibration != "none"):
        cause = "at these vols and 'lattice steps'" if engine.lattice_steps else "at these vols"
        raise LmmError(f"{cause} the engine {engine.name} breaks down. Set 'engine' to monte carlo.")
    exercises = dict(zip(payoff.starts.tolist(), shares.tolist(), strict=True)) if isinstance(payoff, Bermudan) else {}
    estimate = Estimate(trade.notional * value)
    return Price(estimate, engine.name, payoff.strike, exercises=exercises, notes=lattice.notes(), flows=flows)
