"""The risk that comes through a trade's rescaling, by the implicit function theorem.

A move of a quote makes the Europeans miss: it moves their market prices, and the model's. The scale then moves to take
the misses back. So most of the vega leaves the quotes that the fit spread it over, for those of the Europeans.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lmm_xl.market.quoted.market import QuotedMarket
from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Flags, Floats
from lmm_xl.pricing.market.pricer import market_prices
from lmm_xl.pricing.payoffs.payoff import Exercisable, Payoff
from lmm_xl.pricing.rescaling.formula import Formula, ForwardRates, deviation_slopes, log_deviations
from lmm_xl.pricing.rescaling.marks import implied_logs, matched_strikes, values_of
from lmm_xl.pricing.rescaling.rescaled import Match

from .market_greeks import market_slopes
from .quote_response import CLOCK_NUDGE, NUDGE, QuoteResponse, Reclocked
from .snapshot import Snapshot

STRIKE_NUDGE, LOADING_NUDGE = 1e-6, 1e-6


class ScaleAdjoint:
    """For one trade, whose `payoff` is on `model`, which has been rescaled to a `match`."""

    def __init__(
        self, snapshot: Snapshot, market: QuotedMarket, model: Model, match: Match, payoff: Payoff | Exercisable
    ) -> None:
        self._model, self._match, marks = model, match, match.marks
        self._legs = match.europeans.legs(model, payoff)
        self._rates, self._formula = ForwardRates.of(model, *self._legs), Formula(model, *self._legs)
        self._ones = np.ones(self._formula.shape)
        self._covariances = self._formula.covariances(self._rates, self._ones)
        self._at_money = self._price_slopes(snapshot, market, self._rates.values, np.ones(len(marks.calls), bool))
        self._struck = self._price_slopes(snapshot, market, marks.strikes, marks.calls)

    def slopes(
        self, response: QuoteResponse, moved: Sequence[Payoff | Exercisable], reclocked: Reclocked, by_vol: Floats
    ) -> Floats:
        """What the scale's move adds to the trade's change for one unit of each quote, by quote and run.

        `moved` is the payoff on each of the response's `curve_moves`. `by_vol` is its derivative in the log vols, by
        run, step and period.
        """
        scale = self._match.scale
        by_miss = np.array([scale.shapes.slopes(self._by_scale(run)) for run in by_vol]) @ scale.answers
        misses = self._through_prices(response, moved) + self._through_model(response, reclocked)
        return np.asarray(misses @ by_miss.T)

    def _by_scale(self, by_vol: Floats) -> Floats:
        """A term rate that has fixed takes the next one's scale."""
        if self._model.periods.arrears:
            return by_vol
        found, steps = np.pad(by_vol, ((0, 0), (0, 1))), np.arange(by_vol.shape[1])
        found[steps, steps + 1] += found[steps, steps]
        found[steps, steps] = 0.0
        return found[:, : len(by_vol)]

    def _price_slopes(
        self, snapshot: Snapshot, market: QuotedMarket, strikes: Floats, calls: Flags
    ) -> tuple[Floats, Floats]:
        """The derivatives of the Europeans' market prices: by quote and European, and in their own strikes."""
        europeans = self._match.europeans
        low, high = (
            values_of(market_prices(market, europeans.struck(strikes + move, calls)))
            for move in (-STRIKE_NUDGE, STRIKE_NUDGE)
        )
        return market_slopes(snapshot, market, europeans.struck(strikes, calls)).T, (high - low) / (2 * STRIKE_NUDGE)

    def _misses(self, rates: ForwardRates, covariances: Floats, quotes: int | slice, nudge: float) -> Floats:
        """After a nudge of one quote, or of each of several in turn. A strike that follows the money goes with it."""
        marks, (by_quote, by_strike) = self._match.marks, self._at_money
        at_money = marks.at_money + nudge * by_quote[quotes] + by_strike * (rates.values - self._rates.values)
        strikes, (by_quote, by_strike) = matched_strikes(marks.wanted, marks.shift, rates, at_money), self._struck
        prices = marks.prices + nudge * by_quote[quotes] + by_strike * (strikes - marks.strikes)
        return log_deviations(rates, covariances, strikes) - implied_logs(rates, strikes, marks.calls, prices)

    def _through_prices(self, response: QuoteResponse, moved: Sequence[Payoff | Exercisable]) -> Floats:
        """The change in each miss while the model's vols stand still, by quote and European."""
        nudged = self._misses(self._rates, self._covariances, slice(None), NUDGE)
        for quote, (model, payoff) in enumerate(zip(response.curve_moves, moved, strict=True)):
            rates = ForwardRates.of(model, *self._match.europeans.legs(model, payoff))
            nudged[quote] = self._misses(rates, self._formula.covariances(rates, self._ones), quote, NUDGE)
        return np.asarray((nudged - self._misses(self._rates, self._covariances, 0, 0.0)) / NUDGE)

    def _through_model(self, response: QuoteResponse, reclocked: Reclocked) -> Floats:
        """The change in each miss from the calibration's vols, correlation and clock, by quote and European."""
        model, rates = self._model, self._rates
        by_covariance = deviation_slopes(rates, self._covariances, self._match.marks.strikes)
        by_vol = np.array(list(self._formula.gradients(rates, self._ones, by_covariance)))
        found = response.through_vols(by_vol)

        def change(formula: Formula) -> Floats:
            moves = formula.covariances(rates, self._ones) - self._covariances
            return np.asarray(np.sum(by_covariance * moves, axis=1))

        for slopes, by_quote in zip(response.loading_slopes, response.coordinates, strict=True):
            formula = Formula(replace(model, loadings=model.loadings + LOADING_NUDGE * slopes), *self._legs)
            found += np.outer(change(formula) / LOADING_NUDGE, by_quote)
        for time, (moved, payoff) in enumerate(reclocked):
            formula = Formula(moved, *self._match.europeans.legs(moved, payoff))
            found += np.outer(change(formula) / CLOCK_NUDGE, response.clock[time])
        return found.T
