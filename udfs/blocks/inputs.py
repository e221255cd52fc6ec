"""Several ranges read as one. Each part is read when a function first asks for it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from lmm_xl.calibration.methods.catalogue import METHODS
from lmm_xl.calibration.problem import Market, Options, place_quotes
from lmm_xl.calibration.quote_checks import CurveQuote
from lmm_xl.calibration.shift import shift_for_normal_quotes
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import BlockId, LmmError, Log, Note, Subject, info, warnings_first
from lmm_xl.market.correlation.matrix import Correlation
from lmm_xl.market.curves.curve import Curves, Scheme
from lmm_xl.market.curves.futures import FuturesTerms
from lmm_xl.market.history.study import Study
from lmm_xl.market.vanilla.periods import Periods
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.model.model import Model
from lmm_xl.simulation.sampling import Sampling

from ..cells.ranges import MAX_TEXT, Range
from ..cells.values import label
from ..layout.block import Block
from ..layout.passes import read_blocks
from ..layout.vocabulary.blocks import LAYOUTS, RESULTS
from ..settings.catalogue import PRICING_KEYS, Settings, read_settings
from ..settings.history import ESTIMATE_SETTINGS
from .correlation import read_correlation
from .curve import read_curve
from .fixings import read_fixings
from .history import read_study
from .method_options import chooses_shift, read_options, with_fitted_shift
from .model import read_model, setting_cell
from .vols import apply_weights, read_quotes

VOL_BLOCKS = ("caplets", "caps", "swaptions", "smiles")


class Inputs:
    def __init__(self, ranges: Sequence[Range]) -> None:
        self.log = Log()
        self._notes: list[Any] = self.log.notes  # LEGACY: some are still strings
        self._curve_quotes: list[Callable[[], list[CurveQuote]]] = []
        self._fixings: dict[Timeline, dict[float, float]] = {}
        reading = read_blocks(ranges, self._notes)
        self._blocks, self.notation = reading.blocks, reading.notation
        self.settings = Settings(read_settings(reading.settings_by_range))
        self.log.defaults = self.settings.assumed

    def variant(self, settings: Mapping[str, Any], blocks: Sequence[Block] | None = None) -> "Inputs":
        """The same input with other settings or blocks, yet to be read."""
        other = Inputs([])
        other.settings = Settings({**self.settings.given, **settings})
        other.log.defaults = other.settings.assumed
        other.notation = self.notation
        other._blocks = list(self._blocks if blocks is None else blocks)
        return other

    @property
    def every_block(self) -> list[Block]:
        return list(self._blocks)

    def content(self, pricing: bool = True) -> object:
        """What was read, as a key for results. Without `pricing`, only what a calibration looks at."""
        skipped = ("settings", *RESULTS) if pricing else ("settings", "trades", "scenarios", *RESULTS)
        given = {key: value for key, value in self.settings.given.items() if pricing or key not in PRICING_KEYS}
        return given, [b for b in self._blocks if b.name not in skipped and not b.name.startswith("expected")]

    def blocks(self, *names: str) -> list[Block]:
        return [block for name in names for block in self._blocks if block.name == name]

    def require(self, *names: str) -> list[Block]:
        if not self.blocks(*names):
            wanted = " or ".join(f"'{name}'" for name in names)
            first, whose = names[0], "Its header row" if len(names) == 1 else f"The header row of '{names[0]}'"
            header = f" {whose} is: {LAYOUTS[first].header.split(';')[0]}." if first in LAYOUTS else ""
            raise LmmError(f"there is no {wanted} block. Add one, or widen the range to take it in.{header}")
        return self.blocks(*names)

    def one(self, name: str) -> Block:
        blocks = self.require(name)
        if any((block.header, block.rows) != (blocks[0].header, blocks[0].rows) for block in blocks):
            raise LmmError("there are two different blocks of this name. Keep one.", name)
        return blocks[0]

    def note(self, note: Note | str) -> None:  # LEGACY: str
        self._notes.append(note)

    def notes(self) -> list[Note]:
        """Warnings first, then how the blocks were read, then the defaults that were used."""
        notes = warnings_first(  # LEGACY
            n
            if isinstance(n, Note)
            else info(Subject("", label=""), n.removeprefix("Warning: "), warn=n.startswith("Warning"))
            for n in self._notes
        )
        defaults = [f"{key} = {label(setting_cell(value))}" for key, value in self.settings.assumed.items()]
        while defaults:
            line = f"Defaults: {defaults.pop(0)}"
            while defaults and len(line) + len(defaults[0]) < MAX_TEXT // 2:
                line += f"; {defaults.pop(0)}"
            notes.append(info(Subject(BlockId.SETTINGS, label=""), f"{line}."))
        return notes

    @cached_property
    def timeline(self) -> Timeline:
        timeline = self.settings.timeline()
        for key in ("curve day count", "option day count"):
            if timeline.conventions.textbook and key in self.settings.given:
                self.note(f"Warning: settings: '{key}' has no effect under the simple conventions, where 3M is 0.25.")
        return timeline

    @cached_property
    def curves(self) -> Curves:
        blocks, timeline, discounting = self.require("curve"), self.timeline, None
        scheme = self.settings.fill(Scheme(), ("interpolation", "compounding", "extrapolation"))
        read = partial(read_curve, seen=self._curve_quotes, terms=self.futures_terms)
        if self.blocks("discount curve"):
            discounting = read(self.blocks("discount curve"), timeline, scheme, self._notes)
        projection = read(blocks, timeline, scheme, self._notes, discounting)
        if timeline.conventions.arrears and timeline.curve_time(timeline.today) < 0:
            self.note("curve: it starts at spot, so overnight rates from today to spot are those of its first day.")
        return Curves(timeline, projection, discounting or projection, self.fixings_on(timeline))

    @property
    def futures_terms(self) -> FuturesTerms:
        return FuturesTerms(self.settings.given.get("futures vol", 0.0), self.fixings_on(self.timeline))

    def fixings_on(self, timeline: Timeline) -> dict[float, float]:
        """Past rates by their points on a timeline, which may be a stored model's."""
        if timeline not in self._fixings:
            self._fixings[timeline] = read_fixings(self.blocks("fixings"), timeline, self._notes)
        return self._fixings[timeline]

    @property
    def curve_quotes(self) -> list[CurveQuote]:
        return [quote for listed in self._curve_quotes for quote in listed()] if self.curves else []

    def quotes(self, *names: str) -> list[Quote]:
        quotes = read_quotes(self.require(*names), self.timeline, self.settings, lambda: self.curves, self._notes)
        if not quotes:
            raise LmmError("it has no quotes. Add rows under its header.", self.blocks(*names)[0].name)
        return quotes

    def on_periods(
        self, quotes: Sequence[Quote], horizon: Tenor | None = None
    ) -> tuple[Periods, list[Quote], dict[Quote, str]]:
        periods, used, left_out = place_quotes(self.curves, quotes, horizon or self.settings.given.get("horizon"))
        if self.blocks("caps"):
            periods = replace(periods, first_caplet=self.settings.get("first caplet", "out") == "in")
        self.settings.get("horizon", periods.tenor(len(periods)))
        by_reason: dict[tuple[str, str], list[str]] = {}
        for quote, reason in left_out.items():
            block, _, where = quote.place.partition(", ")
            by_reason.setdefault((block, reason), []).append(where.replace(", ", " x "))
        for (block, reason), places in by_reason.items():
            listed = ", ".join(places if len(places) <= 10 else [*places[:9], f"... {places[-1]}"])
            self.note(f"{block}: {len(places)} left out, as {reason}: {listed}.")
        end, curve = float(self.timeline.curve_time(periods.points[-1])), self.curves.shorter
        if curve.extrapolates(end):
            self.note(f"Warning: curve: extrapolated at a flat forward from {curve.end:.4g} to {end:.4g} years.")
        return periods, used, left_out

    def study(self, horizon: Tenor | None = None) -> Study:
        return read_study(self.one("history"), self.settings, horizon or self.settings.given.get("horizon"), self.log)

    @cached_property
    def correlation(self) -> Correlation | None:
        """The user's matrix, or else an estimate from the history on the model's own periods."""
        histories = self.blocks("history")
        if self.blocks("correlation"):
            if histories:
                self.note("Warning: history: it is not used, as there is a correlation block. Remove one of the two.")
            return read_correlation(self.one("correlation"), self.timeline, self._notes)
        if not any(block.named for block in histories):
            # A table that merely lies in the same workbook must not change the model.
            if histories:
                self.note("Warning: history: it is not used. To take the correlation from it, name it 'history'.")
            elif unused := [key for key in ESTIMATE_SETTINGS if key in self.settings.given]:
                self.note(f"Warning: settings: '{unused[0]}' is not used, as there is no history block.")
            return None
        periods = self._placed[1]
        correlation = self.study(periods.tenor(max(len(periods), 3))).correlation
        self.note(
            f"correlation: your matrix is estimated from the history, for resets from {correlation.labels[0]} to "
            f"{correlation.labels[-1]}. Its vols are not used."
        )
        return correlation

    @cached_property
    def all_quotes(self) -> list[Quote]:
        return apply_weights(self.quotes(*VOL_BLOCKS), self.blocks("weights"), self._notes)

    @cached_property
    def _placed(self) -> tuple[Options, Periods, list[Quote]]:
        self.require("curve")
        options = read_options(self.settings, self.all_quotes, self.timeline.conventions.period)
        periods, used, _ = self.on_periods(self.all_quotes, options.horizon)
        return options, periods, used

    @cached_property
    def market(self) -> Market:
        options, periods, used = self._placed
        if self.settings.given.get("model shift") == "fit":
            options = with_fitted_shift(options, periods, used, self._notes)
        elif chooses_shift(self.settings, self.all_quotes):
            options = replace(options, shift=shift_for_normal_quotes(periods, used, METHODS[options.method].smile))
        kept = set(used)
        return Market(periods, used, options, self.correlation, [q for q in self.all_quotes if q not in kept])

    @cached_property
    def sampling(self) -> Sampling:
        reported = "paths", "seed", "sequence", "measure", "scheme", "control variates"
        sampling: Sampling = self.settings.fill(Sampling(), reported)
        return sampling

    @cached_property
    def model(self) -> Model:
        if not self.blocks("model"):
            raise LmmError("there is no 'model' block. Point at the whole result of LMM_CALIBRATE.")
        return read_model(self.one("model"))
