"""What every host needs for a press: the routine behind a button's key, and the words for a fault."""

from collections.abc import Sequence

from lmm_xl import LmmError

from ..reports.buttons import buttons
from ..reports.plans import Plan
from ..reports.routine import Routine

SEPARATOR = "/"  # between the names of sheets, which cannot hold it


def find_routine(key: str) -> Routine:
    if key not in (known := buttons()):
        raise LmmError(f"this version of lmm-xl has no button '{key}'. Upgrade it, then run 'lmm-xl install'.")
    return known[key]


def notes_of(plans: Sequence[Plan]) -> str:
    """The text of the one message box."""
    return " ".join(plan.note for plan in plans if plan.note)


def internal_error(error: Exception) -> str:
    cause = f"{type(error).__name__}: {error}"[:120]
    return f"internal error ({cause}). Please report it, with the inputs."
