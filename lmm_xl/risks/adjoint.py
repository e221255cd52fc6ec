"""Deltas and vegas whose cost does not grow with the number of quotes.

One backward run of the simulation gives a trade's derivative in every forward and vol. The calibration's own
derivatives then carry those to the quotes, so nothing is calibrated or simulated again.
"""

from collections.abc import Sequence

import numpy as np

from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Floats
from lmm_xl.pricing.engines import CLOSED_FORM, SIMULATION
from lmm_xl.pricing.exercise.rules import under_rule
from lmm_xl.pricing.known_flows import known_value
from lmm_xl.pricing.payoffs.catalogue import payoff_of
from lmm_xl.pricing.payoffs.payoff import Exercisable, Payoff
from lmm_xl.simulation.sampling import SCRAMBLINGS

from .book import PricedBook
from .quote_response import NUDGE, QuoteResponse, clock_moves
from .rescaled_adjoint import ScaleAdjoint
from .rescaled_book import RescaledBook
from .snapshot import Snapshot


def why_bumped(snapshot: Snapshot, book: PricedBook, index: int) -> str | None:
    """Why a trade's risk must be bumped, as a clause to follow "because". None if adjoints can give it."""
    model, engine = book.model, book.prices[index].engine
    if model.unknowns is None:
        return f"the method {snapshot.options.method} has no adjoint"
    if snapshot.plan.refining or snapshot.plan.fits_shift:
        return "'refine' has no adjoint" if snapshot.plan.refining else "a fitted shift has no adjoint"
    if engine not in (CLOSED_FORM, SIMULATION):
        return f"the engine {engine} has no adjoint"
    if book.prices[index].exercises and not book.prices[index].rule:
        return "its exercise method gives no rule to hold fixed"
    return None


def _observes_on_fitted_clock(model: Model, payoff: Payoff) -> bool:
    """Whether a payoff looks at the rates inside a period whose variance is spread to fit expiries between resets."""
    clock, edges = model.periods.clock, model.periods.edges
    times = np.concatenate([claims.times for claims in payoff.claims.values()])
    inside = times[~np.isin(times, edges)]
    return bool(np.isin(edges.searchsorted(inside), edges.searchsorted([real for real, _ in clock])).any())


class Adjoints:
    """The deltas and vegas of a book's trades. The model's response to the quotes is found once, for them all."""

    def __init__(self, snapshot: Snapshot, book: PricedBook) -> None:
        self._snapshot, self._book, self._response = snapshot, book, QuoteResponse(snapshot, book.model)

    @property
    def response(self) -> QuoteResponse:
        """How the book's model moves with the quotes."""
        return self._response

    def of(self, index: int) -> Floats:
        """The change in a trade's value for one unit of each quote, by quote and run."""
        book, trade, found = self._book, self._book.trades[index], self._book.prices[index]
        payoff = payoff_of(book.model, trade)
        moved = [payoff_of(model, trade) for model in self._response.curve_moves]
        if isinstance(payoff, Exercisable):
            assert found.rule
            payoff = under_rule(book.model, found.rule)
        if found.engine == CLOSED_FORM or payoff.linear:
            slopes = self._closed_form(payoff, moved)
        elif any(claims.times.any() for claims in payoff.claims.values()):
            slopes = self._simulated(index, payoff, moved)
        else:
            return self._already_fixed(index)
        known = np.array([known_value(m.periods.curves, trade) for m in (book.model, *self._response.curve_moves)])
        slopes = trade.notional * slopes * np.ones(SCRAMBLINGS)
        slopes[: len(moved)] += (known[1:, None] - known[0]) / NUDGE
        return np.asarray(slopes)

    def _simulated(self, index: int, payoff: Payoff, moved: Sequence[Payoff | Exercisable]) -> Floats:
        """For a notional of 1, along the paths; and through the scale, if the trade has its own."""
        from .path_adjoint import simulated_slopes  # Numba is slow to import

        book, response = self._book, self._response
        own = book.parts[index] if isinstance(book, RescaledBook) else book
        models = clock_moves(own.model) if _observes_on_fitted_clock(own.model, payoff) else []
        reclocked = [(model, payoff_of(model, book.trades[index])) for model in models]
        slopes, by_vol = simulated_slopes(own.model, response, payoff, moved, reclocked, own.sampling)
        if isinstance(book, RescaledBook) and (match := book.rescaled[index].match):
            scale = ScaleAdjoint(self._snapshot, book.market, own.model, match, payoff)
            slopes += scale.slopes(response, moved, reclocked, by_vol)
        return slopes

    def _closed_form(self, payoff: Payoff, moved: Sequence[Payoff | Exercisable]) -> Floats:
        """For a notional of 1, as one column: through the variance of each fixing, and directly through the curves."""
        model, response = self._book.model, self._response
        slopes = np.zeros(response.quote_count)
        if payoff.variance_slopes:
            by_variance = payoff.variance_slopes()
            shares = 2 * by_variance[1:] * model.step_variances.T
            slopes += response.through_vols(np.pad(shares, ((0, 0), (1, 0))))
            slopes += 2 * by_variance * model.tail_vols**2 * model.periods.tails @ response.log_tail_vols
        prices = np.array([each.exact for each in (payoff, *moved) if isinstance(each, Payoff)])
        slopes[: len(moved)] += (prices[1:] - prices[0]) / NUDGE
        return slopes[:, None]

    def _already_fixed(self, index: int) -> Floats:
        """For a trade whose payments are all known today, so that only the curves move it."""
        book, response = self._book, self._response
        base = book.base[list(book.trades).index(index)]
        changes = np.array([book.values(model, [index], refit=True)[0] - base for model in response.curve_moves])
        return np.pad(changes / NUDGE, ((0, response.quote_count - len(changes)), (0, 0)))
