"""A button's action on a thread of its own, so that the host can show progress, cancel it and go on calculating."""

import threading
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from lmm_xl import LmmError
from lmm_xl.numerics import progress

from ..reports.plans import Plan, Sheet
from ..reports.routine import Input, Planner
from . import button
from .cluster.pool import on_cluster
from .time_limit import Clock

FIRST_WAIT, WAIT = 0.25, 0.05  # seconds that a poll waits for the end; a quick action needs only the first
ABANDONED = 10.0  # seconds without a poll. Excel can end a macro with no chance to cancel its run


class Run:
    def __init__(self, key: str, inputs: Sequence[Input]) -> None:
        self.ticket = uuid.uuid4().hex
        self.routine = button.find_routine(key)
        self.inputs = inputs
        self.fraction: float | None = None
        self.cancelled = False
        self.collected = False  # the host has the result, though it may yet fail to write it
        self._outcome: Planner | LmmError = LmmError("the run stopped without a result. Press again.")
        self._wait = FIRST_WAIT
        self._thread = threading.Thread(target=self._work, name=f"lmm-xl {key}", daemon=True)
        self._thread.start()

    def _work(self) -> None:
        try:
            with progress.watching(self._watch), on_cluster():
                self._outcome = self.routine.run(self.inputs)
        except LmmError as error:
            self._outcome = error
        except Exception as error:
            self._outcome = LmmError(button.internal_error(error))

    def _watch(self, fraction: float) -> None:
        if self.cancelled:
            raise LmmError("cancelled.")
        self.fraction = fraction

    def result(self) -> Planner | None:
        """Waits a moment for it. None means that the run goes on."""
        self._thread.join(self._wait)
        self._wait = WAIT
        if self._thread.is_alive():
            return None
        if isinstance(self._outcome, LmmError):
            raise self._outcome
        return self._outcome


class Runner:
    """One run at a time: `start`, `poll` until it has ended, then `finish`. `cancel` stops it and lets it go.

    A host that cannot write the result yet may poll and finish again.
    """

    def __init__(self, clock: Clock = time.monotonic) -> None:
        self._clock = clock
        self._run: Run | None = None
        self._heard = 0.0

    def start(self, key: str, inputs: Sequence[Input]) -> str:
        """Gives the ticket by which the host names this run."""
        if self._run:
            if self._attended() and not self._run.collected:
                raise LmmError(f"{self._run.routine.label} is still running. Wait for it, or press Esc to cancel it.")
            self.cancel(self._run.ticket)
        self._run, self._heard = Run(key, inputs), self._clock()
        return self._run.ticket

    def poll(self, ticket: str) -> tuple[int, str] | None:
        """The percentage done and the status bar's text, or None once there is a result."""
        run = self._find(ticket)
        self._heard, run.collected = self._clock(), False
        if run.result() is not None:
            return None
        percent = min(99, int(100 * (run.fraction or 0)))
        state = "working" if run.fraction is None else f"{percent}% done"
        return percent, f"lmm-xl {run.routine.label}: {state}, press Esc to cancel"

    def finish(self, ticket: str, sheets: Sequence[Sheet]) -> Sequence[Plan]:
        """`sheets` must be read after the last poll, as the user can edit until then."""
        run = self._find(ticket)
        planner = run.result()
        assert planner is not None, "the run has not ended"
        run.collected = True
        return planner(sheets)

    def cancel(self, ticket: str) -> None:
        """Does not wait: the thread stops at its next report, which compilation can delay."""
        if self._run and self._run.ticket == ticket:
            self._run.cancelled = True
            self._run = None

    @contextmanager
    def excused(self) -> Iterator[None]:
        """Around a formula. The host cannot poll while it waits for one, and has not abandoned its run."""
        attended = self._attended()
        try:
            yield
        finally:
            if attended:
                self._heard = self._clock()

    def _attended(self) -> bool:
        return self._clock() - self._heard < ABANDONED

    def _find(self, ticket: str) -> Run:
        if not self._run or self._run.ticket != ticket:
            raise LmmError("the run was lost, because Python restarted or a later press replaced it.")
        return self._run


RUNNER = Runner()
