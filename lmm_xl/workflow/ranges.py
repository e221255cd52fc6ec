"""The range of a trade's price over the correlations that fit the quotes about as well, as a note for its row."""

from collections.abc import Mapping
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import Note, info, warning
from lmm_xl.market.doubts import Depends
from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Floats
from lmm_xl.numerics.blas import one_thread
from lmm_xl.numerics.progress import finishing
from lmm_xl.pricing.known_flows import known_value
from lmm_xl.pricing.market.pricer import is_vanilla
from lmm_xl.pricing.rescaling.rescaled import rescaled
from lmm_xl.pricing.results import Price
from lmm_xl.products.catalogue import OPTIONS_ON_SWAPS, SWAPS
from lmm_xl.products.exercise import exercise_dates
from lmm_xl.products.formulas.tree import PREVIOUS_RATE
from lmm_xl.products.trades import THIS_TRADE, ResolvedTrade
from lmm_xl.simulation.estimates import Estimate
from lmm_xl.simulation.sampling import Sampling

from .rivals import rivals_of
from .sources import Sources

PATHS = 4096  # the same for every rival, and only their differences count
ERRORS = 3.0  # standard errors of a difference that may be noise
# The widths from which a range is shown, and is a warning: as shares of the price, and of the notional.
SHOWN, WIDE = (0.02, 1e-5), (0.1, 1e-4)
MID_CURVE = 0.2  # years from a swaption's expiry to its start
ON_DIFFERENCES = ("cms spread cap", "cms spread floor", "ratchet cap", "sticky cap")  # they pay on how rates differ
_RIVALS: WeakKeyDictionary[Model, list[Model] | None] = WeakKeyDictionary()  # a program prices on one model many times


def may_depend(timeline: Timeline, trade: ResolvedTrade) -> bool:
    """Whether a trade's price can depend on the correlation, once the vanillas are fitted."""
    if not is_vanilla(trade):
        return trade.depends == Depends.CORRELATION
    if trade.product not in OPTIONS_ON_SWAPS or (trade.expiry is None and trade.notice is None):
        return False
    dates = exercise_dates(timeline, trade)
    return bool((timeline.option_time(dates.starts) - timeline.option_time(dates.expiries) > MID_CURVE).any())


class Ranges:
    """For some trades on one model, by index. Nothing is computed until a trade that may depend on it is asked for.

    With `rescales`, each rival is rescaled for each trade, as its own model was.
    """

    def __init__(
        self,
        sources: Sources,
        horizon: Tenor | None,
        rescales: bool,
        trades: Mapping[int, ResolvedTrade],
        sampling: Sampling,
    ) -> None:
        self._model, self._trades = sources.model(horizon), trades
        self._problem = None if sources.stored else sources.calibration(horizon).setup.problem
        self._market = sources.quoted_for_model if rescales else None
        self._sampling = Sampling(PATHS, sampling.seed, 1, steps=sampling.steps)
        self._values: dict[int, Floats | None] = {}

    @cached_property
    def _rivals(self) -> list[Model] | None:
        if self._model not in _RIVALS:
            _RIVALS[self._model] = rivals_of(self._model, self._problem)
        return _RIVALS[self._model]

    def notes(self, index: int, found: Price) -> list[Note]:
        """The note on one trade's price, if it needs one."""
        trade, left = self._trades[index], self._model.unsettled
        if (left and not left.method) or self._model.loadings.shape[1] == 1:
            return []
        if not may_depend(self._model.periods.timeline, trade):
            return []
        if self._rivals is None:
            return self._without_range(trade)
        if not self._rivals:
            return []
        if index not in self._values:
            with finishing(), one_thread(), np.errstate(all="ignore"):
                self._values |= self._simulated(index, found)
        if (values := self._values[index]) is None:
            return self._without_range(trade)
        return self._range_notes(trade, found.estimate.value, values)

    def _without_range(self, trade: ResolvedTrade) -> list[Note]:
        """A warning for a trade whose range is usually wide, and a note for any other."""
        model = self._model
        formula = trade.formula
        reads_two = formula and (len(formula.rates) > 1 or PREVIOUS_RATE in formula.names)
        if not (trade.product in ON_DIFFERENCES or reads_two) or model.quotes.spreads:
            remedy = (
                "The default method and form give its range" if model.unsettled else "Calibrate again for its range"
            )
            return [info(THIS_TRADE, f"It depends on the correlation. {remedy}.")]
        if not model.unsettled:
            cause = "this model block does not say what settled it. Calibrate again for the price's range."
        else:
            cause = "swaptions hardly settle it. The default method and form give the price's range."
        return [warning(THIS_TRADE, f"it depends on the correlation, and {cause}")]

    def _simulated(self, index: int, found: Price) -> dict[int, Floats | None]:
        """Values by model and run, of this trade and of any that share its paths. None where a simulation fails."""
        from lmm_xl.pricing.monte_carlo.few_paths import exercised_runs, payoff_runs  # Numba is slow to import

        trade, models = self._trades[index], [self._model, *(self._rivals or [])]
        if self._market:
            models = [rescaled(model, self._market, trade).model for model in models]
        if found.exercises:
            return {index: exercised_runs(models, trade, found.rule, self._sampling)}
        line = self._model.periods.timeline
        shared = {i: each for i, each in self._trades.items() if not each.has_call_dates and may_depend(line, each)}
        trades = {index: trade} if self._market or index not in shared else shared
        return dict(zip(trades, payoff_runs(models, list(trades.values()), self._sampling), strict=True))

    def _range_notes(self, trade: ResolvedTrade, price: float, values: Floats) -> list[Note]:
        """`values` are per unit of notional, by model and run, with the model's own first."""
        changes = [Estimate.of(each - values[0]) for each in values[1:]]
        if all(abs(each.value) <= ERRORS * each.error for each in changes):
            return []
        moves = np.array([0.0, *(each.value for each in changes)])
        scale, size = trade.notional, abs(price)
        if trade.product not in SWAPS and values[0].mean() > 0:  # in proportion, so that no option's price changes sign
            option = price - known_value(self._model.periods.curves, trade)
            scale, size = option / values[0].mean(), abs(option)
        prices = price + scale * moves
        width = float(np.ptp(prices))
        is_shown, is_wide = (width > max(a * size, b * abs(trade.notional)) for a, b in (SHOWN, WIDE))
        if not is_shown:
            return []
        low, high = (_rounded(each, width) for each in (prices.min(), prices.max()))
        text = f"correlations that fit the quotes about as well give {low} to {high}."
        if not is_wide:
            return [info(THIS_TRADE, text.capitalize())]
        remedy = "Add more" if self._model.quotes.spreads else "Add"
        return [warning(THIS_TRADE, f"{text} {remedy} 'spread options'.")]


def _rounded(value: float, width: float) -> str:
    """To the second digit of the range's width."""
    digits = 1 - int(np.floor(np.log10(width)))
    return f"{round(value, digits) + 0.0:,.{max(digits, 0)}f}"
