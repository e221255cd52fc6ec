"""Sending one task's jobs to the workers in batches, and taking their results back in order."""

import pickle
import time
import uuid
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from lmm_xl import __version__
from lmm_xl.numerics import progress

from .pickling import dumps
from .waiting import SILENCE, TICK, Failure, aside, brief
from .worker import entry

# In seconds.
NO_WORKERS = 5.0  # for a worker to join an empty one
CENSUS = 1.0  # between counts of the workers
# Short jobs travel in batches, as Dask takes milliseconds over each of its tasks.
BATCH_SECONDS, BATCH_BYTES = 0.2, 8_000_000
AHEAD = 3  # batches in flight for each of the workers' threads

_LOST = "the connection was lost during the run. Check the scheduler, then run this again."


@dataclass
class _Batch:
    future: Any
    worker: str
    outcome: bytes | str | None = None


class Batches:
    """The jobs of one task, on their way to the workers and back."""

    def __init__(self, client: Any, jobs: Sequence[Any]) -> None:
        self._client, self._jobs = client, jobs
        self._name = uuid.uuid4().hex
        self._flying = deque[_Batch]()
        self._sent = self._done = 0
        self._size = 1
        self._threads: dict[str, int] = {}  # by worker
        self._census: Future[dict[str, int]] | None = aside(client.nthreads)
        self._asked = self._staffed = time.monotonic()

    def results(self, task: Callable[[Any], Any]) -> Generator[Any, None, None]:
        """The result of each job, in order. A job's own error is raised in its turn."""
        payload = dumps(task)
        shipped: Any = None
        try:
            while self._census and not wait([self._census], TICK).done:
                self._attend()
            # As the result of a Dask task, it is made again if its worker is lost. Scattered data would not be.
            with self._translated():
                shipped = self._client.submit(bytes, payload, key=f"lmm_xl_task-{self._name}")
            while self._done < len(self._jobs):
                self._attend()
                if not self._threads and not self._flying:
                    time.sleep(TICK)
                    continue
                self._send(shipped)
                results, error = self._receive()
                for result in results:
                    yield result
                    self._done += 1
                if error:
                    raise error
        finally:
            # Dask cancels what nobody holds. Unlike `cancel`, this does not wait for a scheduler that may be gone.
            for future in (*(batch.future for batch in self._flying), shipped):
                with suppress(Exception):
                    future.release()

    def _send(self, shipped: Any) -> None:
        threads, work = sum(self._threads.values()), entry()
        load = Counter(batch.worker for batch in self._flying if not batch.future.done())
        while self._sent < len(self._jobs) and len(self._flying) < AHEAD * threads:
            # Batches shrink towards the end, so that the workers finish together.
            size = max(1, min(self._size, (len(self._jobs) - self._sent) // (2 * threads)))
            jobs = dumps(self._jobs[self._sent : self._sent + size])
            # Left to itself, Dask would queue them all on the worker that holds the task.
            worker = min(self._threads, key=lambda name: load[name] / self._threads[name])
            with self._translated():
                future = self._client.submit(
                    work,
                    __version__,
                    self._name,
                    shipped,
                    jobs,
                    key=f"lmm_xl_jobs-{self._name}{self._sent:08x}",
                    workers=[worker],
                    allow_other_workers=True,
                )
            self._flying.append(_Batch(future, worker))
            load[worker] += 1
            self._sent += size

    def _receive(self) -> tuple[list[Any], Exception | None]:
        first = self._flying[0]
        if first.outcome is None:
            # Any others that are ready come in the same exchange.
            ready = [b for b in self._flying if b is first or (b.outcome is None and b.future.status == "finished")]
            fetch = aside(partial(self._client.gather, [batch.future for batch in ready]))
            while not wait([fetch], TICK).done:
                self._attend()
            with self._translated():
                for batch, outcome in zip(ready, fetch.result(), strict=True):
                    batch.outcome = outcome
        self._flying.popleft().future.release()
        if not isinstance(first.outcome, bytes):
            raise Failure(f"a worker {first.outcome}. Install lmm-xl {__version__} on every worker, and restart them.")
        results, error, seconds = pickle.loads(first.outcome)
        room = min(BATCH_SECONDS / max(seconds, 1e-6), BATCH_BYTES / len(first.outcome))
        self._size = max(1, int(len(results) * min(room, 8)))  # a few quick jobs do not vouch for thousands
        return results, error

    def _attend(self) -> None:
        """Report progress, which may stop the run, and see that there is still someone to do it."""
        progress.report(self._done / len(self._jobs))
        now = time.monotonic()
        if self._client.status != "running":
            raise Failure(_LOST)
        if not self._census:
            if now - self._asked > (CENSUS if self._threads else TICK):
                self._census, self._asked = aside(self._client.nthreads), now
        elif self._census.done():
            with self._translated():
                self._threads, self._census = self._census.result(), None
            if self._threads:
                self._staffed = now
            elif self._asked - self._staffed > NO_WORKERS:
                raise Failure("it has no workers. Start some with 'dask worker ADDRESS', then run this again.")
        elif now - self._asked > SILENCE:
            raise Failure(_LOST)

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise Failure(_LOST) from None
            if type(error).__name__ == "KilledWorker":
                raise Failure("workers keep dying on one job. See their logs; they may need more memory.") from None
            raise Failure(f"a worker failed ({brief(error)}). See its log, and check its versions.") from None
