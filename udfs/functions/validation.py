"""Checking someone else's numbers."""

from ..blocks.inputs import Inputs
from ..cells.ranges import Range, Table
from ..validation.verdict import validate
from .registry import worksheet_function


@worksheet_function(
    "=LMM_VALIDATE(A1:L200)", range="Ranges that hold their settings and quotes, and their results as expected blocks"
)
def lmm_validate(*ranges: Range) -> Table:
    """Recompute someone else's numbers, and explain the differences: summary, explanations, differences, notes."""
    return validate(Inputs(ranges))
