"""What can still be said when their system differs from ours in a way that the search does not know."""

from collections.abc import Sequence

import numpy as np

from lmm_xl.diagnostics import BlockId, warning
from lmm_xl.pricing.market.pricer import is_linear

from ..changes import Guess
from .marked import Book
from .outcomes import UNEXPLAINED, Cause
from .own import model_findings, vanilla_findings

SEVERAL = 3  # marks
LOOSE, NEAR = 0.2, 40.0  # tolerances. Marks that miss by between these suggest another system, and not an error
ANOTHER_CURVE = 1e-4  # of a rate: how far apart two ways to build a curve may be
ANOTHER_MODEL = 0.05  # of a price


def hint_roughly(book: Book, guess: Guess) -> None:
    """A large error, such as a sign, fits no closer than their system fits ours. So look again, loosely, for a hint."""
    vanillas, modelled = book.vanillas.compare(guess), book.on_model(guess)
    gaps, leeway, found = abs(vanillas.gaps), NEAR * vanillas.tolerances, []
    if np.sum((gaps > vanillas.rounding + LOOSE * vanillas.slack) & (gaps <= leeway)) >= SEVERAL:
        found.append((book.vanillas.marks, vanilla_findings(book, guess, leeway)))
    if modelled.differs.any():
        found.append((book.modelled, model_findings(book, guess, ANOTHER_MODEL * np.nan_to_num(abs(modelled.ours)))))
    for marks, findings in found:
        for row, finding in findings.items():
            outcome, best = book.outcomes[marks[row]], finding.fits[0]
            if outcome.status == UNEXPLAINED and outcome.mark.number.value and best.variant.text not in outcome.remark:
                outcome.remark = f"This would account for most of it: {best.variant.text}."


def doubt_weak_causes(book: Book, shared: Sequence[Cause]) -> None:
    """One that leaves most of its marks unexplained may only resemble the true cause."""
    for cause in shared:
        if 2 * sum(book.outcomes[mark].status == UNEXPLAINED for mark in cause.amounts) > len(cause.amounts):
            cause.text = f"perhaps {cause.text}"


def warn_of_another_curve(book: Book) -> None:
    implied = (each.implied for each in book.outcomes.values() if each.implied and is_linear(each.mark.trade))
    if (count := sum(abs(each.theirs - each.ours) < ANOTHER_CURVE for each in implied)) >= SEVERAL:
        cause = f"{count} unexplained marks imply rates within 1 bp of ours, so their curve may be built another way."
        book.inputs.log.add(warning(BlockId.TRADES, f"{cause} To tell, give it as the block 'expected curve'."))
