"""Linear algebra on one thread. On matrices this small, more only wait for each other, and their number would move
the last digits."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from threadpoolctl import OpenBLASController, ThreadpoolController

_lock = threading.Lock()
_limits: list[Any] = []
_users = 0


@lru_cache(maxsize=1)
def _controller(modules: int) -> Any:
    """Finding the libraries takes milliseconds, and only an import can load another."""
    return ThreadpoolController()


def _release() -> None:
    """From version 3.8, threadpoolctl ignores every thread but the first that used it. Our lock does that job."""
    if release := getattr(OpenBLASController, "clear_controlling_thread", None):
        release(force=True)


@contextmanager
def one_thread() -> Iterator[None]:
    """Run linear algebra on one thread inside this context.

    The limit is the whole process's, so it is lifted only when no calculation is left inside.
    """
    global _users
    with _lock:
        _users += 1
        _release()
        _limits.append(_controller(len(sys.modules)).limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            _release()
            while _limits and not _users:
                _limits.pop().restore_original_limits()
            _release()
