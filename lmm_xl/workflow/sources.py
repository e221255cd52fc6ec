"""What a trade can be valued on: the curves, the market's vol quotes, or a model. Each is made when first needed."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from lmm_xl.calibration.options import Options
from lmm_xl.calibration.quote_checks import curve_warnings, quote_warnings, vol_warnings
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import LmmError, Note
from lmm_xl.market.curves.curve import Curves
from lmm_xl.market.curves.fixings import Fixings, SwapFixings
from lmm_xl.market.data import MarketData
from lmm_xl.market.doubts import Doubt, doubts_of
from lmm_xl.market.quoted.market import QuotedMarket
from lmm_xl.model.model import Model

from .calibration import Calibration
from .choices import Choices
from .plan import Plan, plan_for_quotes, set_up

# From a horizon, or None for that of the user's choices, to the market's calibration. A host may remember them.
Calibrator = Callable[[Tenor | None], Calibration]


class Sources:
    """A market with the way to calibrate it, or a `stored` model, or both.

    The market may have no vols. `notes` are those from reading it. With both, the market gives the curves and the
    quotes, and is never calibrated.
    """

    def __init__(
        self,
        market: MarketData | None,
        notes: Sequence[Note] = (),
        choices: Choices | None = None,
        calibrator: Calibrator | None = None,
        stored: Model | None = None,
    ) -> None:
        self.market, self.stored, self.choices = market, stored, choices or Choices({})
        self._notes, self._calibrator = notes, calibrator
        self._fitted: dict[Tenor | None, tuple[Calibration, Model] | LmmError] = {}

    @property
    def curves(self) -> Curves:
        """With their fixings."""
        if self.market:
            return self.market.curves
        assert self.stored
        return self.stored.periods.curves

    def with_past(self, fixings: Fixings, swap_fixings: SwapFixings, since: float) -> "Sources":
        """The same market and calibrations, with these fields of its curves."""
        assert self.market
        curves = replace(self.curves, fixings=fixings, swap_fixings=swap_fixings, since=since)
        return Sources(replace(self.market, curves=curves), self._notes, self.choices, self.calibration)

    @cached_property
    def plan(self) -> Plan:
        """The choices that a price off the quotes depends on."""
        return plan_for_quotes(self.market.quotes if self.market else (), self.choices)

    @cached_property
    def quoted(self) -> QuotedMarket:
        """The curves and the vol quotes. Without a market, those are the quotes that the stored model remembers."""
        if self.market:
            return self.plan.quoted_market(self.curves, self.market.quotes)
        assert self.stored
        kept = self.stored.quotes
        return Plan(Options(stripping=kept.stripping), None, kept.first_caplet).quoted_market(self.curves, kept.vols)

    @cached_property
    def quoted_for_model(self) -> QuotedMarket:
        """The quotes that a model is rescaled to. A stored one reads them on its own curves."""
        return replace(self.quoted, curves=self.stored.periods.curves) if self.stored else self.quoted

    @property
    def horizon_is_free(self) -> bool:
        """Whether a model may be calibrated to a longer horizon for a trade that needs one."""
        return not self.stored and "horizon" not in self.choices.given

    def model(self, horizon: Tenor | None = None) -> Model:
        """The stored model or a calibrated one, with the fixings and with every warning on its market and its fit."""
        return self.stored or self._fit(horizon)[1]

    def calibration(self, horizon: Tenor | None = None) -> Calibration:
        """The market's calibration to a horizon. With none, it is the user's own or the default."""
        return self._fit(horizon)[0]

    def _fit(self, horizon: Tenor | None) -> tuple[Calibration, Model]:
        """A failure is kept too, so that it does not cost a calibration for each trade."""
        assert self._calibrator
        if horizon not in self._fitted:
            try:
                done = self._calibrator(horizon)
                model = done.model_with(self._notes).with_fixings(self.curves.past_rates)
                if since := self.curves.since:
                    curves = replace(model.periods.curves, since=since)
                    model = replace(model, periods=replace(model.periods, curves=curves))
                self._fitted[horizon] = done, model
            except LmmError as error:
                self._fitted[horizon] = error
        if isinstance(found := self._fitted[horizon], LmmError):
            raise found.with_traceback(None)
        return found

    @cached_property
    def curve_doubts(self) -> Sequence[Doubt]:
        """The warnings for a price on the curves alone."""
        if self.market:
            return self._doubts(curve_warnings(self.market.curve_quotes))
        assert self.stored
        return self.stored.doubts

    @cached_property
    def quote_doubts(self) -> Sequence[Doubt]:
        """The warnings for a price off the vol quotes. None of them is about a fit."""
        assert self.market
        market = replace(self.market, correlation=None, history=None, spreads=())
        with suppress(LmmError):  # the checks for arbitrage need quotes that lie on a grid
            shared = {name: self.choices.given.get(name) for name in ("stripping", "first caplet")}
            problem = set_up(market, Choices(shared)).problem
            off_grid = vol_warnings(market.quotes) if problem.left_out else []
            return self._doubts([*quote_warnings(problem, market.curve_quotes), *off_grid])
        return self._doubts([*curve_warnings(market.curve_quotes), *vol_warnings(market.quotes)])

    def _doubts(self, checks: Sequence[Note]) -> list[Doubt]:
        assert self.market
        scheme = self.curves.projection.scheme
        return doubts_of([*self._notes, *checks], self.market.curve_quotes, self.market.quotes, scheme)
