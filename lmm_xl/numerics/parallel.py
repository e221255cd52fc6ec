"""Independent jobs, on this machine's threads or on a pool that a host has put in their place."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar

import numpy as np

from . import progress
from .blas import one_thread

Job = TypeVar("Job")
Result = TypeVar("Result")
# From a task and its jobs, the results in order. A task may be a closure, and may raise an LmmError.
Pool = Callable[[Callable[[Any], Any], Sequence[Any]], Generator[Any, None, None]]

_POOL: ContextVar[Pool | None] = ContextVar("pool", default=None)


@contextmanager
def using(pool: Pool) -> Iterator[None]:
    """Send the jobs of `in_order` to `pool` inside this context, and not to this machine's threads."""
    token = _POOL.set(pool)
    try:
        yield
    finally:
        _POOL.reset(token)


def cores() -> int:
    """The number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _quietly(task: Callable[[Job], Result], job: Job) -> Result:
    with np.errstate(all="ignore"):  # the caller checks that what comes out is finite
        return task(job)


def _elsewhere(task: Callable[[Job], Result], job: Job) -> Result:
    """With the digits that it would have here."""
    with one_thread():
        return task(job)


def _on_threads(task: Callable[[Job], Result], jobs: Sequence[Job], threads: int) -> Generator[Result, None, None]:
    pool, running = ThreadPoolExecutor(threads), deque[Future[Result]]()
    try:
        for done in range(len(jobs)):
            running += [pool.submit(task, job) for job in jobs[done + len(running) : done + 3 * threads]]
            yield running.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def in_order(task: Callable[[Job], Result], jobs: Sequence[Job], threads: int | None) -> Iterator[Result]:
    """The task's result for each job, in the order of the jobs, while a few more run ahead.

    `threads` of None is every core. Progress is reported after each job, and its watcher may stop the rest.
    """
    pool, task = _POOL.get(), partial(_quietly, task)
    results = pool(partial(_elsewhere, task), jobs) if pool else _on_threads(task, jobs, threads or cores())
    with closing(results):
        for done, result in enumerate(results, 1):
            yield result
            progress.report(done / len(jobs))
