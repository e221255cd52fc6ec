"""A book with their marks beside our prices, before any cause is looked for."""

from collections.abc import Sequence

from lmm_xl import LmmError
from lmm_xl.diagnostics import BlockId, Subject, info, warning, warnings_in
from lmm_xl.pricing.engines import MARKET, SIMULATION
from lmm_xl.pricing.market.pricer import is_linear, is_quoted
from lmm_xl.pricing.results import Price
from lmm_xl.workflow.routing import QUOTES, market_warnings

from ...calculations.pricing import Pricing
from ..changes import Guess
from ..expected import Number
from ..flows import read_flows
from ..trials import Trials
from .cash_flows import differing_flows
from .comparison import Comparison, Vanillas
from .matching import Mark, match_marks
from .on_model import compare_on_model
from .outcomes import AGREES, Cause, Outcome
from .valuation import Valuation


class Book:
    """Their marks, split into the vanillas that are priced off the quotes and the trades that need a model."""

    def __init__(self, trials: Trials, numbers: Sequence[Number]) -> None:
        self.trials, self.inputs = trials, trials.inputs
        self.pricing = pricing = Pricing(self.inputs)
        self.marks = match_marks(numbers, pricing.rows, "price tolerance" in self.inputs.settings.given)
        quoted = [mark for mark in self.marks if self._is_off_quotes(mark)]
        self.modelled = [mark for mark in self.marks if not self._is_off_quotes(mark)]
        terms = [mark.row.terms if mark.row.trade == mark.row.dealt else None for mark in quoted]
        clean = [index for index, mark in enumerate(quoted) if mark.number.shown == "clean"]
        base = Valuation(pricing.sources.quoted, terms, [mark.row.trade for mark in quoted], clean)
        self.vanillas = Vanillas(self.inputs, quoted, base)
        self.outcomes: dict[Mark, Outcome] = {}
        self.causes: list[Cause] = []
        for marks, found in ((quoted, self.vanillas.compare(())), (self.modelled, self.on_model(()))):
            for mark, ours, tolerance in zip(marks, found.ours.tolist(), found.tolerances.tolist(), strict=True):
                self.outcomes[mark] = Outcome(mark, ours, tolerance, ours, tolerance)
        self.outcomes = {mark: self.outcomes[mark] for mark in self.marks}
        self._note_doubts()
        for mark, text in differing_flows(self.vanillas, read_flows(self.inputs), self.inputs.log).items():
            self.outcomes[mark].flow = text

    @property
    def odd_flows(self) -> list[Outcome]:
        """The trades whose marks agree, though their cash flows do not."""
        return [each for each in self.outcomes.values() if each.flow and each.status == AGREES]

    def _is_off_quotes(self, mark: Mark) -> bool:
        """A vanilla is, unless the user sets another engine or gives only a model."""
        trade, sources = mark.row.trade, self.pricing.sources
        engine = self.inputs.settings.given.get("engine", MARKET)
        if isinstance(trade, LmmError) or engine == SIMULATION:
            return False
        return is_linear(trade) or (
            engine == MARKET and sources.market is not None and is_quoted(sources.quoted, trade)
        )

    def on_model(self, guess: Guess) -> Comparison:
        return compare_on_model(self.trials, self.modelled, guess)

    def _note_doubts(self) -> None:
        """Why a trade has no price, and the warnings on the prices of the vanillas."""
        log, sources = self.inputs.log, self.pricing.sources
        faults = {mark: self.trials.variant(()).faults.get(mark.number) for mark in self.modelled}
        for mark, price in zip(self.vanillas.marks, self.vanillas.base.prices, strict=True):
            if not isinstance(price, Price):
                faults[mark] = price
                continue
            subject = Subject(BlockId.TRADES, mark.number.key[0], mark.row.place)
            doubts = warnings_in([*mark.row.notes, *mark.row.life_notes, *price.notes])
            log.add(*(warning(subject, note.text) for note in doubts))
            if self.outcomes[mark].status != AGREES:
                log.add(*market_warnings(sources, QUOTES, mark.trade))
        for mark, fault in faults.items():
            if fault:
                log.add(warning(Subject(BlockId.TRADES, mark.number.key[0], mark.row.place), fault.message))
                self.outcomes[mark].remark = fault.message
        if "engine" not in self.inputs.settings.given and self.vanillas.marks:
            log.defaults.pop("engine", None)
            others = ", and other trades on the model" * bool(self.modelled)
            log.add(info(BlockId.TRADES, f"vanillas are priced under the engine {MARKET}{others}."))
