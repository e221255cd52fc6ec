"""The engine's parallel jobs on a Dask cluster. Dask is imported only once an address is given."""

import atexit
import importlib.util
import io
import logging
import os
import pickle
import re
import sys
import sysconfig
import threading
import time
import uuid
import warnings
from collections import Counter, OrderedDict, deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError, Future, wait
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np

from lmm_xl import LmmError, __version__
from lmm_xl.numerics import progress
from lmm_xl.numerics.parallel import cores, using

T = TypeVar("T")

VARIABLE, LOCAL = "LMM_XL_SCHEDULER", "local"
# In seconds.
CONNECT = 3.0  # for a scheduler to accept us
SILENCE = 30.0  # for a connected one to answer
NO_WORKERS = 5.0  # for a worker to join an empty one
RETRY = 5.0  # after a failure to connect, so that a sheet of formulas does not wait once for each
TICK, CENSUS = 0.05, 1.0  # between reports of progress, and between counts of the workers
# Short jobs travel in batches, as Dask takes milliseconds over each of its tasks.
BATCH_SECONDS, BATCH_BYTES = 0.2, 8_000_000
AHEAD = 3  # batches in flight for each of the workers' threads
KEPT = 4  # unpickled tasks on a worker

_ADDRESS = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[\da-fA-F:.]+\]):(?P<port>\d{1,5})")
_INSTALL = "a cluster needs Dask. Install it with: pip install 'lmm-xl[cluster]'"
_LOST = "the connection was lost during the run. Check the scheduler, then run this again."


class _Failure(BaseException):
    """The cluster's fault. As an Exception, it would be taken for the fault of one trade, and cached with the rest."""


@contextmanager
def on_cluster(address: str | None = None, early: bool = False) -> Iterator[None]:
    """Inside, parallel jobs go to this scheduler, or the variable's, or else stay on threads.

    It connects at the first job, or with `early` at once. A failure of the cluster leaves here as an LmmError.
    """
    address = (address or os.environ.get(VARIABLE, "")).strip()
    if not address:
        yield
        return
    cluster = _CLUSTERS.setdefault(address, Cluster(address))
    try:
        if early:
            cluster.check()
        with using(cluster.results):
            yield
    except _Failure as failure:
        raise LmmError(str(failure), f"scheduler {address[:60]}") from None


@atexit.register
def disconnect() -> None:
    while _CLUSTERS:
        _CLUSTERS.popitem()[1].close()


def _aside(work: Callable[[], T]) -> Future[T]:
    """Dask's calls can block for long, and this thread must go on reporting. A daemon does not hold up an exit."""
    outcome = Future[T]()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, name="lmm-xl cluster", daemon=True).start()
    return outcome


def _brief(error: BaseException) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())[:70]


class Cluster:
    """One connection, kept for the life of the process and made anew if it is lost."""

    def __init__(self, address: str) -> None:
        self._address, self._local = address, address.lower() == LOCAL
        self._lock = threading.Lock()
        self._connection: Future[Any] | None = None
        self._opened = ExitStack()
        self._tried = 0.0

    def check(self) -> None:
        """A local cluster has no address to get wrong, and may never be needed."""
        if not importlib.util.find_spec("distributed"):
            raise _Failure(_INSTALL)
        if not self._local:
            self._client()

    def close(self) -> None:
        with suppress(Exception):
            self._opened.close()

    def results(self, task: Callable[[Any], Any], jobs: Sequence[Any]) -> Generator[Any, None, None]:
        """A `Pool`."""
        if jobs:
            yield from _Run(self._client(), jobs).results(task)

    def _client(self) -> Any:
        with self._lock:
            if not self._connection or (self._connection.done() and self._is_stale(self._connection)):
                self._connection = _aside(self._connect)
            connection = self._connection
        while not wait([connection], TICK).done:
            progress.report(0.0)
        return connection.result()

    def _is_stale(self, connection: Future[Any]) -> bool:
        if connection.exception():
            return time.monotonic() - self._tried > RETRY
        return bool(connection.result().status != "running")

    def _connect(self) -> Any:
        self.close()
        try:
            return self._open()
        except BaseException:
            self.close()
            raise
        finally:
            self._tried = time.monotonic()

    def _open(self) -> Any:
        found = _ADDRESS.fullmatch(self._address)
        if not self._local and not (found and 0 < int(found["port"]) < 65536):
            raise _Failure(f"this is not an address. Write it like tcp://host:8786, or {LOCAL}.")
        try:
            distributed: Any = importlib.import_module("distributed")
        except ImportError:
            raise _Failure(_INSTALL) from None
        # Its tracebacks would bury our message.
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        warnings.filterwarnings("ignore", "Sending large graph")
        try:
            address = self._start(distributed) if self._local else self._address
            client = distributed.Client(address, timeout=CONNECT, set_as_default=False)
            self._opened.callback(client.close)
            # Closures travel as bytecode, which another Python may crash on.
            pythons = _aside(partial(_pythons, client)).result(SILENCE)
        except Exception as error:
            if self._local:
                raise _Failure(f"it did not start ({_brief(error)}). Run without it, on threads.") from None
            if isinstance(error, OSError):
                raise _Failure(
                    "it does not answer. Check the address and that 'dask scheduler' runs there, "
                    f"or leave out --scheduler and {VARIABLE}."
                ) from None
            raise _Failure(f"cannot connect ({_brief(error)}). Check Dask's version and settings.") from None
        # Exit handlers run last first, and ours must close what Dask's would complain of.
        atexit.unregister(disconnect)
        atexit.register(disconnect)
        if others := pythons - {ours := sysconfig.get_python_version()}:
            raise _Failure(f"it or a worker has Python {min(others)}, and this is {ours}. Use one version on all.")
        return client

    def _start(self, distributed: Any) -> str:
        # Dask opens a web port even with no dashboard: keep it on the loopback address, with nothing to serve.
        quiet: dict[str, list[str]] = {f"distributed.{role}.http.routes": [] for role in ("scheduler", "worker")}
        with importlib.import_module("dask.config").set(quiet):
            cluster = distributed.LocalCluster(
                host="127.0.0.1",
                n_workers=cores(),
                threads_per_worker=1,
                memory_limit=0,
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
                silence_logs=logging.CRITICAL,
            )
        self._opened.callback(cluster.close)
        return str(cluster.scheduler_address)


_CLUSTERS: dict[str, Cluster] = {}


def _pythons(client: Any) -> set[str]:
    workers = client.run(sysconfig.get_python_version, on_error="ignore")
    return {client.run_on_scheduler(sysconfig.get_python_version), *workers.values()}


@dataclass
class _Batch:
    future: Any
    worker: str
    outcome: bytes | str | None = None


class _Run:
    """The jobs of one task."""

    def __init__(self, client: Any, jobs: Sequence[Any]) -> None:
        self._client, self._jobs = client, jobs
        self._name = uuid.uuid4().hex
        self._flying = deque[_Batch]()
        self._sent = self._done = 0
        self._size = 1
        self._threads: dict[str, int] = {}  # by worker
        self._census: Future[dict[str, int]] | None = _aside(client.nthreads)
        self._asked = self._staffed = time.monotonic()

    def results(self, task: Callable[[Any], Any]) -> Generator[Any, None, None]:
        payload = _dumps(task)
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
        threads, work = sum(self._threads.values()), _entry()
        load = Counter(batch.worker for batch in self._flying if not batch.future.done())
        while self._sent < len(self._jobs) and len(self._flying) < AHEAD * threads:
            # Batches shrink towards the end, so that the workers finish together.
            size = max(1, min(self._size, (len(self._jobs) - self._sent) // (2 * threads)))
            jobs = _dumps(self._jobs[self._sent : self._sent + size])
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
            fetch = _aside(partial(self._client.gather, [batch.future for batch in ready]))
            while not wait([fetch], TICK).done:
                self._attend()
            with self._translated():
                for batch, outcome in zip(ready, fetch.result(), strict=True):
                    batch.outcome = outcome
        self._flying.popleft().future.release()
        if not isinstance(first.outcome, bytes):
            raise _Failure(f"a worker {first.outcome}. Install lmm-xl {__version__} on every worker, and restart them.")
        results, error, seconds = pickle.loads(first.outcome)
        room = min(BATCH_SECONDS / max(seconds, 1e-6), BATCH_BYTES / len(first.outcome))
        self._size = max(1, int(len(results) * min(room, 8)))  # a few quick jobs do not vouch for thousands
        return results, error

    def _attend(self) -> None:
        """Report progress, which may stop the run, and see that there is still someone to do it."""
        progress.report(self._done / len(self._jobs))
        now = time.monotonic()
        if self._client.status != "running":
            raise _Failure(_LOST)
        if not self._census:
            if now - self._asked > (CENSUS if self._threads else TICK):
                self._census, self._asked = _aside(self._client.nthreads), now
        elif self._census.done():
            with self._translated():
                self._threads, self._census = self._census.result(), None
            if self._threads:
                self._staffed = now
            elif self._asked - self._staffed > NO_WORKERS:
                raise _Failure("it has no workers. Start some with 'dask worker ADDRESS', then run this again.")
        elif now - self._asked > SILENCE:
            raise _Failure(_LOST)

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise _Failure(_LOST) from None
            if type(error).__name__ == "KilledWorker":
                raise _Failure("workers keep dying on one job. See their logs; they may need more memory.") from None
            raise _Failure(f"a worker failed ({_brief(error)}). See its log, and check its versions.") from None


def _entry() -> Callable[[str, str, bytes, bytes], bytes | str]:
    """A nested function travels by value. So the scheduler needs no lmm-xl, and a worker can say that it has none."""

    def work(version: str, name: str, task: bytes, jobs: bytes) -> bytes | str:
        try:
            import lmm_xl

            if lmm_xl.__version__ != version:
                return f"has lmm-xl {lmm_xl.__version__[:20]}"
            from .pool import run_batch
        except ImportError as error:
            return f"cannot import {str(error.name)[:40]}"
        return run_batch(name, task, jobs)

    return work


_tasks: OrderedDict[str, Callable[[Any], Any]] = OrderedDict()
_unpickling = threading.Lock()


def run_batch(name: str, task: bytes, jobs: bytes) -> bytes:
    """On a worker. A job's error comes back as a value, after the results before it, as it would on threads."""
    with _unpickling:
        function = _tasks[name] = _tasks.pop(name) if name in _tasks else pickle.loads(task)
        while len(_tasks) > KEPT:
            _tasks.popitem(last=False)
    results, fault, batch, start = [], None, pickle.loads(jobs), time.perf_counter()
    try:
        for job in batch:
            results.append(function(job))
    except Exception as error:
        fault = error
    return _dumps((results, fault, time.perf_counter() - start))


def _dumps(value: object) -> bytes:
    import cloudpickle

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, item: Any) -> Any:
            return _reduced(item) or super().reducer_override(item)

    file = io.BytesIO()
    Pickler(file, protocol=5).dump(value)
    return file.getvalue()


def _reduced(item: Any) -> tuple[Any, ...] | None:
    if type(item) is np.ndarray and not (item.flags.forc or item.dtype.hasobject):
        # Pickle would make a view contiguous, and the order of NumPy's sums depends on the layout.
        return _strided, (item.copy(), item.strides)
    if type(item).__name__ == "CPUDispatcher":
        # Numba would send the source, for each worker to compile again without its cache.
        module = item.py_func.__module__
        for name, value in vars(sys.modules[module]).items():
            if value is item and module.startswith("lmm_xl"):
                return _named, (module, name)
    return None


def _strided(values: Any, strides: tuple[int, ...]) -> Any:
    reaches = [(length - 1) * stride for length, stride in zip(values.shape, strides, strict=True)]
    memory = np.empty(sum(map(abs, reaches)) + values.itemsize, np.uint8)
    view = np.ndarray(values.shape, values.dtype, memory, -sum(min(0, reach) for reach in reaches), strides)
    view[...] = values
    return view


def _named(module: str, name: str) -> Any:
    return getattr(importlib.import_module(module), name)
