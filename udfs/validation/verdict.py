"""The verdict of a validation: their numbers against ours, and why they differ."""

import datetime as dt
import hashlib
from collections.abc import Sequence

import numpy as np

from lmm_xl import __version__
from lmm_xl.diagnostics import BlockId, Note, Subject, info, warning, warnings_in
from lmm_xl.numerics.blas import one_thread

from ..blocks.inputs import Inputs
from ..blocks.model import setting_cell
from ..cells.notes import AT_EDGE, UNREAD, notes_block, warning_count
from ..cells.ranges import NA, Cell, Table
from ..cells.values import SERIAL_ZERO, label
from ..layout.tables.leftovers import NO_BLOCK
from .book.cash_flows import warn_of_flows
from .book.explain import explain_book
from .book.marked import Book
from .book.tables import book_blocks, book_conclusion, book_summary, causes_text
from .changes import Guess, describe
from .expected import Number, read_expected
from .flows import read_flows
from .search import Findings, explain
from .trials import FAR, Trial, Trials

EXPLANATIONS: list[Cell] = ["explanation", "reconciles", "remaining difference", "in tolerances", "still differ"]
DIFFERENCES: list[Cell] = ["cell", "block", "row", "column", "theirs", "ours", "difference", "tolerance"]
DIFFERENCES += ["number", "in tolerances", "once explained"]
MOST_EXPLANATIONS = 8


def validate(inputs: Inputs) -> Table:
    """Compare the expected blocks with our own numbers, and search for what explains any difference."""
    expected = read_expected(inputs)
    numbers, trials = [number for part in expected.values() for number in part], Trials(inputs, expected)
    tables = {kind: part for kind, part in expected.items() if kind != "prices"}
    with one_thread():
        parts = [trials.run((), part) for part in tables.values()]
        findings = Findings([()], list(tables), [], False) if all(part.passes for part in parts) else explain(trials)
        for kind in (kind for kind in trials.refusals if kind not in findings.settled):
            raise trials.refusals[kind]
        book = _explained_book(trials, findings) if "prices" in expected else None
        guesses = [guess for guess in findings.near or findings.guesses if guess or (book and book.causes)]
        outcomes = [_outcome(trials, guess, book) for guess in guesses[:MOST_EXPLANATIONS]]
    first = _joined((), [*parts, *([_marks(book, explained=False)] if book else [])])
    _note_gaps(inputs, numbers, trials, outcomes)
    if not book:
        warn_of_flows(read_flows(inputs), inputs.log)
    notes = inputs.notes()
    passed_over = [note.subject for note in warnings_in(notes) if note.subject.item in (UNREAD, AT_EDGE)]
    # A column of the market that was not read is none of their results, but numbers outside every block may be.
    is_partial = any(s.item == UNREAD and (s.block.startswith("expected") or s.block == NO_BLOCK) for s in passed_over)
    explained = len(findings.settled) == len(tables) and not findings.by_chance
    explained &= not book or _marks(book, explained=True).passes
    verdict = "agrees" if first.passes else "explained" if explained else "differs"
    verdict = "differs" if book and book.odd_flows else verdict
    worst = int(abs(first.misses).argmax())
    summary: dict[str, Cell] = {
        "verdict": "incomplete" if is_partial and verdict != "differs" else verdict,
        "conclusion": "Some numbers may not have been compared: see the notes. " * bool(passed_over)
        + _conclusion(inputs, first, findings, list(tables), book),
        "numbers compared": len(numbers),
        "numbers that differ": int(np.sum(abs(first.misses) > 1)),
        "largest difference": _number(numbers[worst].value - first.ours[worst]),
        "largest at": numbers[worst].cell,
        "warnings": warning_count(notes),
        "version": f"lmm-xl {__version__}",
        "input hash": _hash(inputs),
        **(book_summary(book) if book else {}),
    }
    return [
        ["summary"],
        *([key, value] for key, value in summary.items()),
        [],
        ["explanations"],
        EXPLANATIONS,
        *(_explanation(inputs, numbers, outcome, findings.by_chance, book) for outcome in outcomes),
        [],
        ["differences"],
        DIFFERENCES,
        *_differences(numbers, first, outcomes[0] if outcomes else first),
        [],
        *notes_block([*notes, *_settings_given(inputs)]),
        *(book_blocks(book) if book else []),
    ]


def _explained_book(trials: Trials, findings: Findings) -> Book:
    """Their marks, explained by causes that leave their other numbers as they were settled."""

    def keeps(guess: Guess) -> bool:
        found = (trials.attempt(guess, trials.expected[kind]) for kind in findings.settled)
        return all(trial and trial.passes for trial in found)

    with np.errstate(all="ignore"):
        book = Book(trials, trials.expected["prices"])
        explain_book(book, () if findings.by_chance else findings.guesses[0], keeps)
    return book


def _marks(book: Book, explained: bool) -> Trial:
    """Their marks against our prices, as they stand or once each one's causes are allowed for."""
    rows = [
        (each.mark.number.value, *((each.value, each.then) if explained else (each.ours, each.tolerance)))
        for each in book.outcomes.values()
    ]
    theirs, ours, tolerances = np.array(rows).T
    return Trial((), ours, tolerances, np.nan_to_num((theirs - ours) / tolerances, nan=FAR))


def _note_gaps(inputs: Inputs, numbers: Sequence[Number], trials: Trials, outcomes: Sequence[Trial]) -> None:
    """Warn of quotes that could not be used as they stand, and of numbers that the best explanation passes over."""
    for kind, refusal in trials.refusals.items():
        inputs.log.add(warning(Subject(f"expected {kind}", label=refusal.place), refusal.message, refusal.hint))
    if outcomes and outcomes[0].passes:
        for index in np.flatnonzero(np.isnan(outcomes[0].ours)).tolist()[:3]:
            subject = Subject(f"expected {numbers[index].kind}", UNREAD, numbers[index].cell)
            inputs.log.add(warning(subject, "moved by a period, it has no counterpart and is not checked."))


def _settings_given(inputs: Inputs) -> list[Note]:
    """The user's own settings, five to a note, so that the result is a record of the run."""
    given = [
        f"{key} = {label(setting_cell(value))}" for key, value in inputs.settings.given.items() if value is not None
    ]
    subject = Subject(BlockId.SETTINGS, label="Settings")
    return [info(subject, f"{'; '.join(given[i : i + 5])}.") for i in range(0, len(given), 5)]


def _number(value: float) -> Cell:
    return float(value) if np.isfinite(value) else NA


def _joined(guess: Guess, parts: Sequence[Trial]) -> Trial:
    return Trial(
        guess, *(np.concatenate([getattr(part, name) for part in parts]) for name in ("ours", "tolerances", "misses"))
    )


def _outcome(trials: Trials, guess: Guess, book: Book | None) -> Trial:
    parts = []
    for numbers in (part for kind, part in trials.expected.items() if kind != "prices"):
        nothing = np.full(len(numbers), np.nan)
        parts.append(trials.attempt(guess, numbers) or Trial(guess, nothing, nothing, np.full(len(numbers), np.inf)))
    return _joined(guess, [*parts, *([_marks(book, explained=True)] if book else [])])


def _explanation(
    inputs: Inputs, numbers: Sequence[Number], trial: Trial, by_chance: bool, book: Book | None
) -> list[Cell]:
    worst = int(abs(trial.misses).argmax())
    difference = numbers[worst].value - trial.ours[worst]
    return [
        "; and ".join(filter(None, [text := describe(inputs, trial.guess), causes_text(book, text) if book else ""])),
        "no" if not trial.passes else "perhaps by chance" if by_chance else "yes",
        _number(difference),
        _number(abs(difference) / trial.tolerances[worst]),
        int(np.sum(abs(trial.misses) > 1)),
    ]


def _conclusion(inputs: Inputs, first: Trial, findings: Findings, kinds: Sequence[str], book: Book | None) -> str:
    if first.passes and not (book and book.odd_flows):
        return f"All {len(first.misses)} numbers that were compared agree within their tolerances."
    marks = book_conclusion(book) if book and (book.odd_flows or not _marks(book, explained=False).passes) else ""
    if len(findings.settled) == len(kinds) and not findings.guesses[0]:
        return marks
    return f"{marks} {_on_tables(inputs, first, findings, kinds, bool(marks))}".strip()


def _on_tables(inputs: Inputs, first: Trial, findings: Findings, kinds: Sequence[str], after_marks: bool) -> str:
    text = describe(inputs, findings.guesses[0])
    if len(findings.settled) < len(kinds):
        lost = int(np.isnan(first.ours).sum())
        unknown = f" {lost} number(s) have no counterpart here: check their labels and the horizon." * bool(lost)
        before = f" This reconciles what comes before: {text}." if text else ""
        return f"Nothing that was tried explains the expected {kinds[len(findings.settled)]}.{unknown}{before}"
    if findings.by_chance:
        return f"Too few numbers differ, or by too little, to prove a cause. This would fit: {text}."
    if len(findings.guesses) > 1:
        return f"The data cannot tell {len(findings.guesses)} causes apart. Each fits. The first: {text}."
    return f"This reconciles every {'other ' * after_marks}number: {text}."


def _differences(numbers: Sequence[Number], first: Trial, best: Trial) -> Table:
    rows: Table = []
    for count, i in enumerate(np.flatnonzero(abs(first.misses) > 1).tolist(), 1):
        number, ours, tolerance = numbers[i], first.ours[i], first.tolerances[i]
        sizes = [ours, number.value - ours, tolerance, count, (number.value - ours) / tolerance]
        sizes.append((number.value - best.ours[i]) / best.tolerances[i])
        rows.append(
            [number.cell, f"expected {number.kind}", number.row, number.column, number.value, *map(_number, sizes)]
        )
    return rows


def _hash(inputs: Inputs) -> str:
    """Of the blocks' cells, wherever they lie and whichever host gives them."""

    def plain(cell: Cell) -> str:
        cell = float((cell - SERIAL_ZERO).days) if isinstance(cell, dt.date) else cell
        return f"{cell:.15g}" if isinstance(cell, float) else str(cell)

    given = sorted(
        (key, plain(setting_cell(value))) for key, value in inputs.settings.given.items() if value is not None
    )
    blocks = sorted(
        (block.name, block.qualifiers, [list(map(plain, row)) for row in (block.header, *block.rows)])
        for block in inputs.blocks
        if block.name != "settings"
    )
    return f"sha256 {hashlib.sha256(ascii((given, blocks)).encode()).hexdigest()}"
