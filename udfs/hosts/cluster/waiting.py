"""Waiting for a cluster without blocking, and what is raised when it fails."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

T = TypeVar("T")

# In seconds.
TICK = 0.05  # between reports of progress
SILENCE = 30.0  # for a connected scheduler to answer


class Failure(BaseException):
    """The cluster's fault. As an Exception, it would be taken for the fault of one trade, and cached with the rest."""


def aside(work: Callable[[], T]) -> Future[T]:
    """Dask's calls can block for long, and this thread must go on reporting. A daemon does not hold up an exit."""
    outcome = Future[T]()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, name="lmm-xl cluster", daemon=True).start()
    return outcome


def brief(error: BaseException) -> str:
    """An error on one line, short enough for a cell's message."""
    return " ".join(f"{type(error).__name__}: {error}".split())[:70]
