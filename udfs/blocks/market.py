"""The blocks that make up a market, read into the engine's objects. Each part is read when it is first asked for."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from lmm_xl.calibration.grid import Grid
from lmm_xl.conventions.overrides import new_holidays
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import BlockId, LmmError, setting, warning
from lmm_xl.market.correlation.matrix import Correlation
from lmm_xl.market.correlation.spread_options import SpreadQuote
from lmm_xl.market.curves.curve import Curves, Scheme
from lmm_xl.market.curves.fixings import PastRates
from lmm_xl.market.curves.futures import FuturesTerms
from lmm_xl.market.curves.quotes import CurveQuotes, build_curves
from lmm_xl.market.curves.quoting import quoting_notes
from lmm_xl.market.data import HistorySource, MarketData
from lmm_xl.market.history.options import SharedSettings
from lmm_xl.market.history.study import Study
from lmm_xl.market.vanilla.quotes import Quote, QuoteId
from lmm_xl.workflow.plan import lay_out

from ..settings.catalogue import Settings
from ..settings.history import ESTIMATE_SETTINGS, history_options
from .accounting import accounted
from .collection import Blocks
from .correlation import read_correlation
from .curve import date_of_factor_one, read_curve
from .fixings import read_fixings
from .history import read_history, read_study
from .holidays import read_holidays
from .spread_options import read_spread_options
from .vols import apply_weights, read_quotes

VOL_BLOCKS = (BlockId.CAPLETS, BlockId.CAPS, BlockId.SWAPTIONS, BlockId.SMILES)


class MarketReader:
    """Its notes, and the defaults that it uses, go to the log of the settings."""

    def __init__(self, blocks: Blocks, settings: Settings) -> None:
        self._blocks, self._settings, self._log = blocks, settings, settings.log
        self._fixings: dict[Timeline, PastRates] = {}
        self._lost: set[QuoteId] = set()

    @cached_property
    def data(self) -> MarketData:
        """All that a calibration takes."""
        self._blocks.require(BlockId.CURVE)
        quotes, shift = self.all_quotes, self._settings.given.get("shift")
        correlation = self.correlation, self.history
        return MarketData(self.curves, self.curve_quotes, quotes, shift, *correlation, len(self._lost), self.spreads)

    @cached_property
    def spreads(self) -> tuple[SpreadQuote, ...]:
        with accounted(self._blocks.named(BlockId.SPREAD_OPTIONS), self._settings) as blocks:
            return read_spread_options(blocks, self._log.notes)

    @cached_property
    def timeline(self) -> Timeline:
        """Under the simple conventions, dated discount factors that start at 1 give a missing valuation date."""
        timeline = self._settings.timeline(self.holidays)
        if timeline.valuation_date is None and (date := date_of_factor_one(self._blocks.named(BlockId.CURVE))):
            return replace(timeline, valuation_date=self._settings.get("valuation date", date))
        return timeline

    @cached_property
    def holidays(self) -> tuple[dt.date, ...]:
        with accounted(self._blocks.named(BlockId.HOLIDAYS), self._settings) as blocks:
            return read_holidays(blocks)

    def check_holidays(self, stored: Timeline) -> None:
        """Warn of holidays that a stored model's timeline lacks. Its dates are set, so they cannot be added."""
        if self.holidays and (lacking := new_holidays(stored.conventions, self.holidays)):
            cause = f"the model block was made without {len(lacking)} of them, such as {lacking[0]}"
            self._log.add(warning(BlockId.HOLIDAYS, f"{cause}, so those are not used. Calibrate again with them."))

    @cached_property
    def curves(self) -> Curves:
        return build_curves(self.curve_quotes, self._scheme, self.fixings_on(self.timeline), self._log.notes)

    @cached_property
    def curve_quotes(self) -> list[CurveQuotes]:
        """Any discount curve's come first."""
        self._blocks.require(BlockId.CURVE)
        timeline, scheme, terms = self.timeline, self._scheme, self.futures_terms
        found = (self._blocks.named(name) for name in (BlockId.DISCOUNT_CURVE, BlockId.CURVE))
        quotes = []
        for given in filter(None, found):
            with accounted(given, self._settings) as blocks:
                quotes.append(read_curve(blocks, timeline, scheme, terms, self._log.notes))
            self._log.add(*quoting_notes(quotes[-1], "fixed period" in self._settings.given))
        return quotes

    @cached_property
    def _scheme(self) -> Scheme:
        return self._settings.fill(Scheme(), ("interpolation", "compounding", "extrapolation"))

    @property
    def futures_terms(self) -> FuturesTerms:
        return FuturesTerms(self._settings.given.get("futures vol", 0.0), self.fixings_on(self.timeline).own)

    def fixings_on(self, timeline: Timeline) -> PastRates:
        """Past rates by their points on a timeline, which may be a stored model's."""
        if timeline not in self._fixings:
            with accounted(self._blocks.named(BlockId.FIXINGS), self._settings) as blocks:
                self._fixings[timeline] = read_fixings(blocks, timeline, self._log.notes)
        return self._fixings[timeline]

    def quotes(self, *names: str) -> list[Quote]:
        """The vols of the blocks with these names, of which there must be one."""
        with accounted(self._blocks.require(*names), self._settings) as blocks:
            quotes = read_quotes(
                blocks, self.timeline, self._settings, lambda: self.curves, self._log.notes, self._lost
            )
        if not quotes:
            raise LmmError("it has no quotes. Add rows under its header.", blocks[0].name)
        return quotes

    @cached_property
    def all_quotes(self) -> list[Quote]:
        """The vols of every block, with their weights."""
        return self.weighted(self.quotes(*VOL_BLOCKS))

    def weighted(self, quotes: Sequence[Quote]) -> list[Quote]:
        """These quotes, with the weights of any block of them."""
        with accounted(self._blocks.named(BlockId.WEIGHTS), self._settings) as blocks:
            return apply_weights(quotes, blocks, self._log.notes)

    def grid(self, quotes: Sequence[Quote]) -> Grid:
        """The periods that these quotes need, up to any horizon."""
        return lay_out(self.curves, quotes, self._settings.choices, self._log)

    def study(self) -> Study:
        """The history by itself, as far as any horizon."""
        horizon = self._settings.given.get("horizon")
        with accounted([self._blocks.one(BlockId.HISTORY)], self._settings) as (block,):
            return read_study(block, self._settings, self.holidays, horizon, self._log)

    @cached_property
    def correlation(self) -> Correlation | None:
        """The user's own matrix."""
        if not self._blocks.named(BlockId.CORRELATION):
            return None
        if self._blocks.named(BlockId.HISTORY):
            text = "it is not used, as there is a correlation block. Remove one of the two."
            self._log.add(warning(BlockId.HISTORY, text))
        with accounted([self._blocks.one(BlockId.CORRELATION)], self._settings) as (block,):
            return read_correlation(block, self.timeline, self._log.notes)

    @cached_property
    def history(self) -> HistorySource | None:
        """The history that the correlation is to be estimated from, if there is one and no matrix."""
        settings, histories = self._settings, self._blocks.named(BlockId.HISTORY)
        if self.correlation:
            return None
        if any(block.named for block in histories):
            with accounted([self._blocks.one(BlockId.HISTORY)], settings) as (block,):
                history = read_history(block, settings, self._log.notes)
            return HistorySource(history, history_options(settings.given), settings.fill(SharedSettings(), ()))
        # A table that merely lies in the same workbook must not change the model.
        if histories:
            text = "it is not used. To take the correlation from it, name it 'history'."
            self._log.add(warning(BlockId.HISTORY, text))
        elif unused := [key for key in ESTIMATE_SETTINGS if key in settings.given]:
            self._log.add(warning(setting(unused[0]), f"'{unused[0]}' is not used, as there is no history block."))
        return None
