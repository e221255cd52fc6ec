"""The risk that comes through a correlation that spread options set, by the implicit function theorem.

A move of a spread option's vol moves the correlation, and so the trade: that is its vega. Any other quote has its risk
at a fixed correlation, where it also moves the model's vols for the spread options. The fit takes that move back, as it
would follow the opposite move of their quotes.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import combinations

import numpy as np

from lmm_xl.calibration.loadings import with_parameters
from lmm_xl.market.correlation.spread_options import SpreadQuote
from lmm_xl.numerics.arrays import Floats
from lmm_xl.workflow.spread_fit import open_form, pull
from lmm_xl.workflow.spread_vols import SpreadOptions

from .book import PricedBook
from .quote_response import CLOCK_NUDGE, NUDGE, QuoteResponse, clock_moves
from .snapshot import BASIS_POINT, Snapshot

STEP, ON_BOUND = 0.01, 1e-4  # as shares of a coordinate's range
BUMP = 0.05  # bp of a spread option's vol: a larger one can send a loosely settled parameter to its bound


class SpreadResponse:
    """For a book on a model of the method `surface`. `held` is its market with the fitted correlation fixed."""

    def __init__(self, snapshot: Snapshot, book: PricedBook) -> None:
        self._snapshot, self._book, self._form = snapshot, book, open_form(snapshot.problem)
        self._options = SpreadOptions(book.model, snapshot.plan.spreads)
        self._quoted = np.array([quote.vol for quote in snapshot.plan.spreads], dtype=float)
        self._vols = self._options.vols(book.model)
        self.held = self._fixed_at(book.model.correlation_parameters)

    def _fixed_at(self, parameters: Mapping[str, float]) -> Snapshot:
        snapshot = self._snapshot
        options = with_parameters(snapshot.problem, list(parameters.values())).options
        return replace(snapshot, plan=replace(snapshot.plan, options=options, spreads=()), near=self._book.model)

    @cached_property
    def _fit(self) -> tuple[list[Snapshot], Floats]:
        """The markets a step up and down in each free coordinate; and its move, in steps, for 1 bp on each option."""
        form, own = self._form, self._form.coordinates(self._book.model.correlation_parameters)
        assert own is not None
        widths = form.upper - form.lower
        room = np.minimum(own - form.lower, form.upper - own) / widths
        steps = np.diag(np.minimum(room, STEP) * widths)[room > ON_BOUND]
        if not len(steps):
            return [], np.zeros((0, len(self._quoted)))

        def market(x: Floats) -> Snapshot:
            return self._fixed_at(form.values(x))

        def misses(x: Floats) -> Floats:
            return np.append(self._options.vols(market(x).calibrated()) / self._quoted - 1, pull(form, x))

        base = np.append(self._vols / self._quoted - 1, pull(form, own))
        up, down = (np.array([misses(x) for x in own + sign * steps]) for sign in (1, -1))
        slopes, bends = (up - down) / 2, np.diag((up + down - 2 * base) @ base)
        for i, j in combinations(range(len(steps)), 2):
            both = misses(own + steps[i] + steps[j]) + misses(own - steps[i] - steps[j]) - 2 * base
            bends[i, j] = bends[j, i] = (both @ base - bends[i, i] - bends[j, j]) / 2
        count = len(self._quoted)
        pushes = slopes[:, :count] * (1 + 2 * base[:count]) / self._quoted * BASIS_POINT
        markets = [market(own + sign * step) for step in steps for sign in (1, -1)]
        return markets, np.linalg.solve(slopes @ slopes.T + bends, pushes)

    def vegas(self, chosen: Sequence[int]) -> Floats:
        """The change in value for 1 bp more in each spread option's normal vol, by trade, option and run."""
        markets, moves = self._fit
        values = self._book.revalued(markets, chosen)
        return np.asarray(np.einsum("ctr,co->tor", (values[::2] - values[1::2]) / 2, moves))

    def equivalents(self, response: QuoteResponse) -> Floats:
        """The moves of the options' vols, in bp, that move the correlation as one unit of a quote does: by quote."""
        model, options = self._book.model, self._options
        moves = response.through_vols(options.log_vol_slopes(model)).T
        for quote, moved in enumerate(response.curve_moves):
            moves[quote] += (SpreadOptions(moved, options.quotes).vols(moved) / self._vols - 1) / NUDGE
        if model.periods.clock and options.fix_between_resets:
            by_time = np.array([options.vols(moved) / self._vols - 1 for moved in clock_moves(model)]) / CLOCK_NUDGE
            moves += response.clock.T @ by_time
        return np.asarray(-moves * self._quoted / BASIS_POINT)


def bumped_vegas(snapshot: Snapshot, book: PricedBook, chosen: Sequence[int]) -> Floats:
    """As `SpreadResponse.vegas`, with everything fitted again for each move."""
    plan = snapshot.plan

    def moved(quote: SpreadQuote, size: float) -> Snapshot:
        spreads = (replace(q, vol=(q.vol or 0.0) + size * BASIS_POINT) if q == quote else q for q in plan.spreads)
        return replace(snapshot, plan=replace(plan, spreads=tuple(spreads)), near=book.model)

    values = book.revalued([moved(quote, size) for quote in plan.spreads for size in (BUMP, -BUMP)], chosen)
    return np.asarray((values[::2] - values[1::2]).swapaxes(0, 1) / (2 * BUMP))
