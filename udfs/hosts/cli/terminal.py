"""Progress on standard error."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from lmm_xl.numerics.progress import watching

QUIET_SECONDS = 2.0


@contextmanager
def showing_progress() -> Iterator[None]:
    """A run that lasts shows how far it is: in place on a terminal, and as an occasional line in a log."""
    on_screen, due, shown = sys.stderr.isatty(), 0.0, False

    def show(fraction: float) -> None:
        nonlocal due, shown
        due = due or time.monotonic() + QUIET_SECONDS
        if time.monotonic() > due:
            due, shown = time.monotonic() + (0.2 if on_screen else 10.0), True
            print(f"Working: {fraction:4.0%}. Ctrl+C cancels.", end="\r" if on_screen else "\n", file=sys.stderr)

    try:
        with watching(show):
            yield
    finally:
        if shown and on_screen:
            print(" " * 40, end="\r", file=sys.stderr)
