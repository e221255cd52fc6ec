"""From a book's marks to the smallest set of causes that accounts for their differences."""

from collections.abc import Callable, Sequence
from math import isclose, prod

import numpy as np

from lmm_xl.pricing.engines import AUTO
from lmm_xl.pricing.market.pricer import is_linear

from ..changes import SETTING, Change, Guess, describe, price_readings
from ..search import explain_prices
from .comparison import Comparison
from .doubts import doubt_weak_causes, hint_roughly, warn_of_another_curve
from .exposure import Options
from .marked import Book
from .matching import Mark
from .one_trade import USUAL_ODDS, Finding
from .outcomes import AGREES, NOT_COMPARED, UNEXPLAINED, Cause
from .own import model_findings, vanilla_findings
from .shared import SharedSearch, Theory

FEW = 8  # marks that differ. Up to this many, each is first tried by itself


def explain_book(book: Book, given: Guess, keeps: Callable[[Guess], bool]) -> None:
    """Fill in the causes. `given` is what their other numbers have proved, and `keeps` checks a guess on those."""
    if all(outcome.status in (AGREES, NOT_COMPARED) for outcome in book.outcomes.values()) and not given:
        return
    agreed = book.on_model(given).agrees

    def spoils_nothing(guess: Guess) -> bool:
        return keeps(guess) and bool(book.on_model(guess).agrees[agreed].all())

    search = SharedSearch(book.vanillas, given, spoils_nothing)
    theory, found = _shared_and_own(book, search)
    guess = (*given, *theory.guess)
    causes = []
    for change in guess:
        twins = search.twins(theory, change) if change in theory.listed else []
        text = "; or ".join(describe(book.inputs, (each,)) for each in (change, *twins[:2]))
        causes.append(Cause(text, [change.key] if change.solved else []))
    _share(book, book.vanillas.marks, book.vanillas.compare, guess, causes)
    _share(book, book.modelled, book.on_model, guess, causes)
    _own(book, book.vanillas.marks, found)
    _own(book, book.modelled, model_findings(book, guess))
    _try_models(book, guess)
    hint_roughly(book, guess)
    _imply(book, guess)
    doubt_weak_causes(book, causes)
    warn_of_another_curve(book)
    book.causes = list(dict.fromkeys(cause for each in book.outcomes.values() for cause in each.causes))
    book.causes.sort(key=lambda cause: -len(cause.amounts))
    _name_whole_book(book)


def _shared_and_own(book: Book, search: SharedSearch) -> tuple[Theory, dict[int, Finding]]:
    """Shared causes are added while any can be proved, and some vanilla that differs has no cause of its own."""
    theory = Theory()
    while True:
        guess, differs = (*search.given, *theory.guess), search.compare(theory).differs
        found = vanilla_findings(book, guess) if differs.sum() <= FEW else None
        settled = np.zeros(len(differs), bool)
        settled[[row for row, finding in (found or {}).items() if finding.is_proved]] = True
        is_open = (differs & ~settled).any()
        if 2 * settled.sum() > len(settled):  # so many causes of their own are more likely one that all share
            settled[:] = False
        if not is_open or not (better := search.extend(theory, settled)):
            return theory, vanilla_findings(book, guess) if found is None else found
        theory = better


def _share(
    book: Book, marks: Sequence[Mark], compare: Callable[[Guess], Comparison], guess: Guess, causes: Sequence[Cause]
) -> None:
    """Give each mark that differs the shared causes that move it by over its tolerance, or else the largest."""
    if not guess or not marks:
        return
    steps = [compare(guess[:count]) for count in range(len(guess) + 1)]
    effects = np.nan_to_num(np.diff([step.ours for step in steps], axis=0))
    for row in np.flatnonzero(steps[0].differs & np.isfinite(steps[-1].ours)).tolist():
        outcome, own = book.outcomes[marks[row]], effects[:, row]
        outcome.value, outcome.then = float(steps[-1].ours[row]), float(steps[-1].tolerances[row])
        least = min(outcome.then, abs(own).max())
        for cause, effect in zip(causes, own.tolist(), strict=True):
            if abs(effect) >= max(least, marks[row].grain):
                outcome.blame(cause, effect)


def _own(book: Book, marks: Sequence[Mark], found: dict[int, Finding]) -> None:
    """Give each mark the cause that is its own. Trades with the same one share it."""
    known = {cause.text: cause for each in book.outcomes.values() for cause in each.causes}
    for row, finding in found.items():
        outcome, best = book.outcomes[marks[row]], finding.fits[0]
        text = "; or ".join(fit.variant.text for fit in finding.fits)
        if outcome.status != UNEXPLAINED or not outcome.mark.number.value:  # many a cause gives a mark of 0
            continue
        if not finding.is_proved:
            outcome.remark = f"This would fit, but could be chance: {best.variant.text}."
            continue
        cause = known.setdefault(text, Cause(text))
        cause.cells.append(outcome.mark.row.cell(best.variant.term) or outcome.mark.number.cell)
        outcome.blame(cause, best.value - outcome.value)
        outcome.value, outcome.then = float(best.value), float(best.tolerance)


def _try_models(book: Book, guess: Guess) -> None:
    """Where marks on a model still differ, try its settings. Where most options do, try it for them too."""
    unexplained = {mark for mark, outcome in book.outcomes.items() if outcome.status == UNEXPLAINED}
    options = [mark for mark in book.vanillas.marks if not is_linear(mark.trade)]
    if "engine" not in book.inputs.settings.given and 2 * len(unexplained.intersection(options)) > len(options):
        text = f"their options are priced on the model, as under the engine {AUTO}"
        _adopt(book, options, (*guess, Change(SETTING, "engine", AUTO, text)), text, USUAL_ODDS)
    marks = [mark for mark in book.modelled if book.outcomes[mark].status in (AGREES, UNEXPLAINED)]
    if unexplained.intersection(marks):
        numbers = [mark.number for mark in marks]
        guesses, is_proved = explain_prices(book.trials, guess, numbers, only_model=bool(book.vanillas.marks))
        text = "; or ".join(describe(book.inputs, each[len(guess) :]) for each in guesses[:3])
        if is_proved:
            _adopt(book, marks, guesses[0], text)
        for mark in unexplained.intersection(marks) if guesses and not is_proved else ():
            book.outcomes[mark].remark = f"This would fit, but could be chance: {text}."


def _adopt(book: Book, marks: Sequence[Mark], guess: Guess, text: str, odds: float = 0.0) -> None:
    """Take a guess as a cause, if it brings all these marks within their tolerances, at these odds against chance."""
    trial, cause = book.trials.attempt(guess, [mark.number for mark in marks]), Cause(text)
    if not (trial and trial.passes):
        return
    mended = {i: book.outcomes[mark] for i, mark in enumerate(marks) if book.outcomes[mark].status == UNEXPLAINED}
    if prod(float(abs(trial.ours[i] - each.value) / trial.tolerances[i]) for i, each in mended.items()) < odds:
        return
    for i, outcome in mended.items():
        outcome.blame(cause, trial.ours[i] - outcome.value)
        outcome.value, outcome.then, outcome.remark = float(trial.ours[i]), float(trial.tolerances[i]), ""


def _imply(book: Book, guess: Guess) -> None:
    """The rate or the vol that each unexplained vanilla's mark implies, once the shared causes are allowed for."""
    comparison = book.vanillas.compare(guess)
    for row in np.flatnonzero(comparison.differs).tolist():
        if (outcome := book.outcomes[book.vanillas.marks[row]]).status == UNEXPLAINED:
            exposure = book.vanillas.valuation(guess).exposure(row)
            outcome.implied = exposure.implied(comparison.gaps[row] / comparison.scales[row])
            if not outcome.mark.number.value:
                outcome.implied, outcome.remark = None, "Their mark is 0, as if they had not priced it."
            if not outcome.implied and not outcome.remark:
                life = " ".join(note.text for note in outcome.mark.row.life_notes)
                outcome.remark = life or "No vol gives this mark." * isinstance(exposure, Options)


def _name_whole_book(book: Book) -> None:
    """If every mark is off by the same factor, that is one convention."""
    outcomes = book.outcomes.values()
    for change in (change for change in price_readings() if change.key != "notional"):
        if all(len(each.causes) == 1 and isclose(each.value, change.value * each.ours) for each in outcomes):
            book.causes = [Cause(change.text)]
            for each in outcomes:
                each.blame(book.causes[0], each.causes.pop().amounts[each.mark])
