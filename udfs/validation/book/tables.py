"""A book's result as cells: the blocks `causes` and `marks`, and the sentences that sum them up."""

from collections import Counter

import numpy as np

from ...cells.ranges import MAX_TEXT, NA, Cell, Table
from .exposure import RATE_SLACK, VOL_SLACK
from .marked import Book
from .outcomes import AGREES, EXPLAINED, NOT_COMPARED, UNEXPLAINED, Cause, Outcome

CAUSES: list[Cell] = ["cause", "cell", "trades", "count", "amount"]
MARKS: list[Cell] = ["trade", "cell", "theirs", "ours", "difference", "tolerance", "status", "cause"]
MARKS += ["remaining difference", "implies", "implied (bp)", "implied less ours (bp)"]


def book_blocks(book: Book) -> Table:
    causes: Table = [
        [each.text, _listed(each.cells) or None, _trades(each), len(each.amounts), sum(each.amounts.values())]
        for each in book.causes
    ]
    return [[], ["causes"], CAUSES, *causes, [], ["marks"], MARKS, *map(_mark_row, book.outcomes.values())]


def book_summary(book: Book) -> dict[str, Cell]:
    counts = Counter(outcome.status for outcome in book.outcomes.values())
    return {
        "trades explained": counts[EXPLAINED],
        "trades unexplained": counts[UNEXPLAINED],
        "price tolerance": _tolerance(book),
    }


def book_conclusion(book: Book) -> str:
    """For a book in which something differs."""
    counts = Counter(outcome.status for outcome in book.outcomes.values())
    differing, causes = counts[EXPLAINED] + counts[UNEXPLAINED], len(book.causes)
    parts = [f"{counts[AGREES]} of {len(book.marks)} marks agree."]
    if counts[NOT_COMPARED]:
        parts.append(f"{counts[NOT_COMPARED]} could not be priced: see the notes.")
    if counts[EXPLAINED]:
        which = f"{counts[EXPLAINED]} of the {differing}" if counts[UNEXPLAINED] else f"the {differing}"
        lead = "One cause explains" if causes == 1 else f"{causes} causes explain"
        parts.append(f"{lead} {which} that {'differs' if differing == 1 else 'differ'}.")
    if left := [each.mark.number.row for each in book.outcomes.values() if each.status == UNEXPLAINED]:
        parts.append(f"Nothing that was tried explains {_listed(left, 80)}.")
    if odd := [each.mark.number.row for each in book.odd_flows]:
        parts.append(f"The cash flows of {_listed(odd, 60)} differ all the same.")
    return " ".join(parts)


def causes_text(book: Book, said: str) -> str:
    """In one cell, the causes that are not already `said`. One that has cells names its trades."""
    texts = [f"{_trades(each, 40)}: " * bool(each.cells) + each.text for each in book.causes if each.text not in said]
    return _listed(texts, MAX_TEXT, "; and ")


def _tolerance(book: Book) -> str:
    if (given := book.inputs.settings.given.get("price tolerance")) is not None:
        return f"{given:,.10g} for each mark, as set."
    parts = ["Each mark's rounding"]
    if book.vanillas.marks:
        parts.append(
            f"for a vanilla, plus {1e4 * RATE_SLACK:g} bp of its rate and {1e4 * VOL_SLACK:g} bp of normal vol"
        )
    if book.modelled:
        parts.append("for a simulated price, plus 3 standard errors")
    return "; ".join(parts) + "."


def _trades(cause: Cause, room: int = MAX_TEXT) -> str:
    return _listed([mark.number.row for mark in cause.amounts], room)


def _listed(items: list[str], room: int = MAX_TEXT, joint: str = ", ") -> str:
    """As many as fit, and a count of the rest."""
    if len(text := joint.join(items)) <= room or len(items) == 1:
        return text
    count = max(1, int(np.sum(np.cumsum([len(item) + len(joint) for item in items]) <= room - 15)))
    return f"{joint.join(items[:count])} and {len(items) - count} more"


def _number(value: float) -> Cell:
    return float(value) if np.isfinite(value) else NA


def _mark_row(outcome: Outcome) -> list[Cell]:
    number, implied = outcome.mark.number, outcome.implied
    words = ["; and ".join(cause.text for cause in outcome.causes)]
    figures: list[Cell] = [None] * 3
    if outcome.status == UNEXPLAINED and words[0]:
        words = [f"In part: {words[0]}."]
    if implied:
        figures = [implied.name, 1e4 * implied.theirs, 1e4 * (implied.theirs - implied.ours)]
        lead = "With that, the" if outcome.causes else "The"
        words.append(f"{lead} mark implies a {implied.name} of {figures[1]:.2f} bp, {figures[2]:+.2f} bp from ours.")
    text = " ".join(filter(None, [*words, outcome.flow, outcome.remark])) or None
    sizes = map(_number, (outcome.ours, number.value - outcome.ours, outcome.tolerance))
    left = _number(number.value - outcome.value)
    return [outcome.mark.row.name, number.cell, number.value, *sizes, outcome.status, text, left, *figures]
