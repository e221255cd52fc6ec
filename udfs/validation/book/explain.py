"""From a book's marks to the smallest set of causes that accounts for their differences."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from math import isclose

import numpy as np

from lmm_xl import LmmError
from lmm_xl.diagnostics import BlockId, Subject, info, warning, warnings_in
from lmm_xl.numerics.arrays import Floats
from lmm_xl.pricing.engines import AUTO, MARKET, SIMULATION
from lmm_xl.pricing.known_flows import known_value
from lmm_xl.pricing.market.pricer import is_linear, is_quoted
from lmm_xl.pricing.results import Price
from lmm_xl.products.catalogue import OPTIONS_ON_SWAPS
from lmm_xl.products.trades import ResolvedTrade
from lmm_xl.workflow.routing import QUOTES, market_warnings

from ...calculations.pricing import Pricing
from ..changes import SETTING, Change, Guess, describe, price_readings
from ..expected import Number
from ..flows import read_flows
from ..search import explain_prices
from ..trials import Trials
from .booking import notional_slips, sizes, term_slips
from .cash_flows import differing_flows
from .comparison import Comparison, Vanillas, usual_variants
from .exposure import Implied, Options
from .matching import Mark, match_marks
from .on_model import compare_on_model
from .one_trade import SIMULATED, Finding, findings
from .shared import SharedSearch, Theory
from .valuation import Valuation
from .valuing import old_nights, premiums
from .variant import Variant, moves

AGREES, EXPLAINED, UNEXPLAINED, NOT_COMPARED = "agrees", "explained", "unexplained", "not compared"
FEW = 8  # marks that differ. Up to this many, each is first tried by itself


@dataclass(eq=False)
class Cause:
    """`amounts` has, by mark, the part of their value less ours that it accounts for. `cells` are those to look at."""

    text: str
    cells: list[str] = field(default_factory=list)
    amounts: dict[Mark, float] = field(default_factory=dict)


@dataclass(eq=False)
class Outcome:
    """What was found of one mark. `value` is ours once its causes are allowed for, and `then` its tolerance then.

    `remark` is why it has no price, or a cause that would fit but could be chance. `flow` tells of the first of
    their cash flows that differs.
    """

    mark: Mark
    ours: float
    tolerance: float
    value: float
    then: float
    causes: list[Cause] = field(default_factory=list)
    remark: str = ""
    implied: Implied | None = None
    flow: str = ""

    @property
    def status(self) -> str:
        if np.isnan(self.ours):
            return NOT_COMPARED
        if abs(self.mark.number.value - self.ours) <= self.tolerance:
            return AGREES
        return EXPLAINED if abs(self.mark.number.value - self.value) <= self.then else UNEXPLAINED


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
        for marks, found in ((quoted, self.vanillas.compare(())), (self.modelled, self._on_model(()))):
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

    def _on_model(self, guess: Guess) -> Comparison:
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
            log.add(
                *(
                    warning(subject, note.text)
                    for note in warnings_in([*mark.row.notes, *mark.row.life_notes, *price.notes])
                )
            )
            if self.outcomes[mark].status != AGREES:
                log.add(*market_warnings(sources, QUOTES, _trade(mark)))
        for mark, fault in faults.items():
            if fault:
                log.add(warning(Subject(BlockId.TRADES, mark.number.key[0], mark.row.place), fault.message))
                self.outcomes[mark].remark = fault.message
        if "engine" not in self.inputs.settings.given and self.vanillas.marks:
            log.defaults.pop("engine", None)
            others = ", and other trades on the model" * bool(self.modelled)
            log.add(info(BlockId.TRADES, f"vanillas are priced under the engine {MARKET}{others}."))

    def explain(self, given: Guess, keeps: Callable[[Guess], bool]) -> None:
        """Fill in the causes. `given` is what their other numbers have proved, and `keeps` checks a guess on those."""
        if all(outcome.status in (AGREES, NOT_COMPARED) for outcome in self.outcomes.values()) and not given:
            return
        agreed = self._on_model(given).agrees

        def spoils_nothing(guess: Guess) -> bool:
            return keeps(guess) and bool(self._on_model(guess).agrees[agreed].all())

        search = SharedSearch(self.vanillas, given, spoils_nothing)
        theory, found = Theory(), None
        while True:
            guess, differs = (*given, *theory.guess), search.compare(theory).differs
            found = self._vanilla_findings(guess) if differs.sum() <= FEW else None
            settled = np.zeros(len(differs), bool)
            settled[[row for row, finding in (found or {}).items() if finding.is_proved]] = True
            # If most marks have a cause of their own, those are more likely one that all share.
            if not (differs & ~settled).any() or not (
                better := search.extend(theory, settled & (settled.mean() <= 0.5))
            ):
                break
            theory = better
        causes = []
        for change in guess:
            twins = search.twins(theory, change) if change in theory.listed else []
            text = "; or ".join(describe(self.inputs, (each,)) for each in (change, *twins[:2]))
            causes.append(Cause(text, [change.key] if change.solved else []))
        self._share(self.vanillas.marks, self.vanillas.compare, guess, causes)
        self._share(self.modelled, self._on_model, guess, causes)
        self._own(self.vanillas.marks, self._vanilla_findings(guess) if found is None else found)
        self._own(self.modelled, self._model_findings(guess))
        self._try_models(guess)
        self._imply(guess)
        self.causes = list(dict.fromkeys(cause for each in self.outcomes.values() for cause in each.causes))
        self.causes.sort(key=lambda cause: -len(cause.amounts))
        self._name_whole_book()

    def _vanilla_findings(self, guess: Guess) -> dict[int, Finding]:
        comparison, marks = self.vanillas.compare(guess), self.vanillas.marks
        if not comparison.differs.any():
            return {}
        valuation = self.vanillas.valuation(guess)
        applied = {change.text for change in guess}

        def priced(usual: bool, rows: Sequence[int]) -> Iterator[tuple[int, Variant, float]]:
            pairs = []
            for row in rows:
                trade, _ = valuation.priced(row)
                if usual:
                    own = (*sizes(trade), *usual_variants(valuation, row))
                else:
                    own = (*notional_slips(trade), *term_slips(valuation, row), *old_nights(valuation, row))
                pairs += [(row, variant) for variant in own if variant.text not in applied]
            return ((*pair, move) for pair, move in zip(pairs, moves(valuation, pairs).tolist(), strict=True))

        kinds = ["linear" if is_linear(t) else str(t.product in OPTIONS_ON_SWAPS) for t in map(_trade, marks)]
        return findings(comparison, kinds, self._premiums(marks), partial(priced, True), partial(priced, False))

    def _model_findings(self, guess: Guess) -> dict[int, Finding]:
        """Only the variants that need no new price."""
        marks, curves = self.modelled, self.pricing.curves

        def usual(rows: Sequence[int]) -> Iterator[tuple[int, Variant, float]]:
            for row in rows:
                trade = _trade(marks[row])
                yield from ((row, each, each.move) for each in (*sizes(trade), *premiums(curves, trade)))

        def slips(rows: Sequence[int]) -> Iterator[tuple[int, Variant, float]]:
            return ((row, each, 0.0) for row in rows for each in notional_slips(_trade(marks[row])))

        return findings(self._on_model(guess), [SIMULATED] * len(marks), self._premiums(marks), usual, slips)

    def _premiums(self, marks: Sequence[Mark]) -> Floats:
        trades = (mark.row.trade for mark in marks)
        is_plain = (trade if isinstance(trade, ResolvedTrade) and not trade.cms_tenor else None for trade in trades)
        return np.array([known_value(self.pricing.curves, trade) if trade else 0.0 for trade in is_plain])

    def _share(
        self, marks: Sequence[Mark], compare: Callable[[Guess], Comparison], guess: Guess, causes: Sequence[Cause]
    ) -> None:
        """Give each mark that differs the shared causes that move it by over its tolerance, or else the largest."""
        if not guess or not marks:
            return
        steps = [compare(guess[:count]) for count in range(len(guess) + 1)]
        effects = np.nan_to_num(np.diff([step.ours for step in steps], axis=0))
        for row in np.flatnonzero(steps[0].differs & np.isfinite(steps[-1].ours)).tolist():
            outcome, own = self.outcomes[marks[row]], effects[:, row]
            outcome.value, outcome.then = float(steps[-1].ours[row]), float(steps[-1].tolerances[row])
            least = min(outcome.then, abs(own).max())
            for cause, effect in zip(causes, own.tolist(), strict=True):
                if abs(effect) >= max(least, marks[row].grain):
                    _blame(outcome, cause, effect)

    def _own(self, marks: Sequence[Mark], found: dict[int, Finding]) -> None:
        """Give each mark the cause that is its own. Trades with the same one share it."""
        known = {cause.text: cause for each in self.outcomes.values() for cause in each.causes}
        for row, finding in found.items():
            outcome, best = self.outcomes[marks[row]], finding.fits[0]
            text = "; or ".join(fit.variant.text for fit in finding.fits)
            if outcome.status != UNEXPLAINED:
                continue
            if not finding.is_proved:
                outcome.remark = f"This would fit, but could be chance: {best.variant.text}."
                continue
            cause = known.setdefault(text, Cause(text))
            cause.cells.append(outcome.mark.row.cell(best.variant.term) or outcome.mark.number.cell)
            _blame(outcome, cause, best.value - outcome.value)
            outcome.value, outcome.then = float(best.value), float(best.tolerance)

    def _try_models(self, guess: Guess) -> None:
        """Where marks on a model still differ, try its settings. Where most options do, try it for them too."""
        unexplained = {mark for mark, outcome in self.outcomes.items() if outcome.status == UNEXPLAINED}
        options = [mark for mark in self.vanillas.marks if not is_linear(_trade(mark))]
        if "engine" not in self.inputs.settings.given and 2 * len(unexplained.intersection(options)) > len(options):
            text = f"their options are priced on the model, as under the engine {AUTO}"
            self._adopt(options, (*guess, Change(SETTING, "engine", AUTO, text)), text)
        marks = [mark for mark in self.modelled if self.outcomes[mark].status in (AGREES, UNEXPLAINED)]
        if unexplained.intersection(marks):
            numbers = [mark.number for mark in marks]
            guesses, is_proved = explain_prices(self.trials, guess, numbers, only_model=bool(self.vanillas.marks))
            text = "; or ".join(describe(self.inputs, each[len(guess) :]) for each in guesses[:3])
            if is_proved:
                self._adopt(marks, guesses[0], text)
            for mark in unexplained.intersection(marks) if guesses and not is_proved else ():
                self.outcomes[mark].remark = f"This would fit, but could be chance: {text}."

    def _adopt(self, marks: Sequence[Mark], guess: Guess, text: str) -> None:
        """Take a guess as a cause, if it brings all these marks within their tolerances."""
        trial, cause = self.trials.attempt(guess, [mark.number for mark in marks]), Cause(text)
        for mark, value, then in (
            zip(marks, trial.ours, trial.tolerances, strict=True) if trial and trial.passes else ()
        ):
            if (outcome := self.outcomes[mark]).status == UNEXPLAINED:
                _blame(outcome, cause, value - outcome.value)
                outcome.value, outcome.then, outcome.remark = float(value), float(then), ""

    def _imply(self, guess: Guess) -> None:
        """The rate or the vol that each unexplained vanilla's mark implies, once the shared causes are allowed for."""
        comparison = self.vanillas.compare(guess)
        for row in np.flatnonzero(comparison.differs).tolist():
            if (outcome := self.outcomes[self.vanillas.marks[row]]).status == UNEXPLAINED:
                exposure = self.vanillas.valuation(guess).exposure(row)
                outcome.implied = exposure.implied(comparison.gaps[row] / comparison.scales[row])
                if not outcome.implied and not outcome.remark:
                    life = " ".join(note.text for note in outcome.mark.row.life_notes)
                    outcome.remark = life or "No vol gives this mark." * isinstance(exposure, Options)

    def _name_whole_book(self) -> None:
        """If every mark is off by the same factor, that is one convention."""
        outcomes = self.outcomes.values()
        for change in (change for change in price_readings() if change.key != "notional"):
            if all(len(each.causes) == 1 and isclose(each.value, change.value * each.ours) for each in outcomes):
                self.causes = [Cause(change.text)]
                for each in outcomes:
                    _blame(each, self.causes[0], each.causes.pop().amounts[each.mark])


def _trade(mark: Mark) -> ResolvedTrade:
    assert isinstance(mark.row.trade, ResolvedTrade)
    return mark.row.trade


def _blame(outcome: Outcome, cause: Cause, amount: float) -> None:
    outcome.causes.append(cause)
    cause.amounts[outcome.mark] = float(amount)
