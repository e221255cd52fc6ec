"""The ranges that a function is given, read as one: their blocks, their settings, and the notes on reading them."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

from lmm_xl.diagnostics import BlockId, LmmError, Log, Note, warnings_first
from lmm_xl.model.model import Model
from lmm_xl.simulation.sampling import Sampling
from lmm_xl.workflow.plan import Setup, set_up

from ..cells.notes import defaults_notes
from ..cells.ranges import Range
from ..cells.values import label
from ..layout.block import Block
from ..layout.passes import read_blocks
from ..layout.vocabulary.blocks import BOOK, LAYOUTS, RESULTS
from ..settings.catalogue import IGNORE_COLUMNS, PRICING_KEYS, Settings, read_settings
from .carried import carried_warnings
from .collection import Blocks
from .heading import Heading, with_curve_roles
from .market import MarketReader
from .model import read_model, setting_cell


class Inputs:
    """Each part is read when a function first asks for it, and leaves its notes and defaults in `log`.

    `questions` ask for the settings that a desk's sheet needs and does not give.
    """

    def __init__(self, ranges: Sequence[Range]) -> None:
        self.log = Log()
        reading = read_blocks(ranges, self.log.notes)
        given, self.notation = read_settings(reading.settings_by_range), reading.notation
        heading = Heading(reading.headings, reading.blocks, given, self.notation)
        self.settings, self.questions = Settings(heading.settings | given, self.log), heading.questions
        self.blocks = Blocks(with_curve_roles(reading.blocks, self.settings.given, self.log.notes))
        self.log.add(*heading.notes, *carried_warnings(self.blocks))

    def variant(self, settings: Mapping[str, Any], blocks: Iterable[Block] | None = None) -> "Inputs":
        """The same input with other settings or blocks, yet to be read."""
        other = Inputs([])
        other.blocks, other.notation = self.blocks if blocks is None else Blocks(blocks), self.notation
        given = {**self.settings.given, **settings}
        if IGNORE_COLUMNS in settings and IGNORE_COLUMNS in self.settings.given:
            given[IGNORE_COLUMNS] += f",{self.settings.given[IGNORE_COLUMNS]}"
        other.settings = Settings(given, other.log)
        return other

    def content(self, pricing: bool = True) -> object:
        """What was read, as a key for results. Without `pricing`, only what a calibration looks at."""
        skipped = ("settings", *RESULTS) if pricing else ("settings", *BOOK, "scenarios", *RESULTS)
        unseen = () if pricing else set(PRICING_KEYS) - {IGNORE_COLUMNS}
        given = {key: value for key, value in self.settings.given.items() if key not in unseen}
        return given, [b for b in self.blocks if b.name not in skipped and not b.name.startswith("expected")]

    def market_notes(self) -> list[Note]:
        """The notes so far that are about the market or the model, and not about trades or anyone's results."""
        others = *BOOK, BlockId.SCENARIOS, *(name for name in LAYOUTS if name.startswith("expected"))
        return [note for note in self.log.notes if note.subject.block not in others]

    def notes(self) -> list[Note]:
        """Warnings first, then how the blocks were read, then the defaults that were used."""
        defaults = {key: label(setting_cell(value)) for key, value in self.log.defaults.items()}
        return warnings_first(self.log.notes) + defaults_notes(defaults)

    @cached_property
    def market(self) -> MarketReader:
        return MarketReader(self.blocks, self.settings)

    @cached_property
    def setup(self) -> Setup:
        """The market's calibration, ready to run."""
        market, choices = self.market.data, self.settings.choices
        setup = set_up(market, choices, self.sampling if choices.refines else None)
        self.log.extend(setup.log)
        return setup

    @cached_property
    def sampling(self) -> Sampling:
        return self.settings.fill(Sampling(), ("paths", "seed", "sequence", "measure", "scheme", "control variates"))

    @cached_property
    def model(self) -> Model:
        """The one that is stored in a `model` block."""
        if not self.blocks.named(BlockId.MODEL):
            raise LmmError("there is no 'model' block. Point at the whole result of LMM_CALIBRATE.")
        model = read_model(self.blocks.one(BlockId.MODEL))
        self.market.check_holidays(model.periods.timeline)
        return model
