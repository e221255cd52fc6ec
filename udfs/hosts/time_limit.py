"""Stops a cell that would hold up its host for over a minute. xlwings' server times out soon after that."""

from collections.abc import Callable
from itertools import pairwise

from lmm_xl import LmmError

Clock = Callable[[], float]

LIMIT = 60.0  # seconds
WINDOW, WINDOWS = 1 / 3, 3  # a pace is measured over this many seconds, this many times before it is believed
DOUBT = 15.0  # seconds by which the first estimate must exceed the limit; later ones need less, down to one

_REMEDIES = {
    "LMM_COMPARE": "Press the Compare button.",
    "LMM_CORR_SCAN": "Ask for fewer factors.",
    "LMM_CROSS_CHECK": "Give fewer trades, or lower 'paths' or 'lattice steps'.",
    "LMM_LATTICE": "Lower 'lattice steps', or give a shorter trade.",
    "LMM_VALIDATE": "Press the Validate button.",
    **dict.fromkeys(("LMM_RISK", "LMM_SCENARIOS"), "Press the Risk button, or lower 'paths'."),
    "LMM_PNL": "Press the P&L button, or lower 'paths'.",
    **dict.fromkeys(("LMM_CALIBRATE", "LMM_REPRICE"), "Press the Calibrate button, or lower 'paths'."),
}


class TimeLimit:
    """A progress watcher for one cell. Time counts from the first report, so compilation before it is left out."""

    def __init__(self, clock: Clock, function: str = "") -> None:
        self._remedy = _REMEDIES.get(function.upper(), "Press the Price button, or lower 'paths'.")
        self.refusal = ""  # why it stopped the cell, once it has
        self._clock = clock
        self._began: float | None = None
        self._fraction = 0.0
        self._marks: list[tuple[float, float]] = []  # the time and the fraction at each window's edge

    def __call__(self, fraction: float) -> None:
        now = self._clock()
        if self._began is None:
            self._began = now
        if fraction < self._fraction:
            self._marks.clear()
        self._fraction = fraction
        if not self._marks or now - self._marks[-1][0] >= WINDOW:
            self._marks.append((now, fraction))
        if fraction < 1 and not self.refusal:
            self.refusal = self._verdict(now - self._began)
        if self.refusal:
            raise LmmError(self.refusal)

    def _verdict(self, spent: float) -> str:
        pace = self._pace()
        total = spent + (1 - self._fraction) / pace if pace else 0.0
        if spent <= LIMIT and not (pace and total > LIMIT + max(1.0, DOUBT / spent)):
            return ""
        needed = f"about {_duration(total)}" if pace else "longer than that"
        return f"a cell may take a minute, and this would take {needed}. {self._remedy}"

    def _pace(self) -> float:
        """The fraction done in a second, or 0 if unknown. It is the best seen lately, so a stall raises no alarm."""
        if len(self._marks) <= WINDOWS:
            return 0.0
        recent = self._marks[-WINDOWS - 1 :]
        spans = [(self._marks[0], recent[-1]), *pairwise(recent)]
        return max((done - before) / (end - start) for (start, before), (end, done) in spans)


def _duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:.0f} seconds"
