"""What runs on a worker."""

import pickle
import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from typing import Any

from .pickling import dumps

KEPT = 4  # unpickled tasks on a worker


def entry() -> Callable[[str, str, bytes, bytes], bytes | str]:
    """A nested function travels by value. So the scheduler needs no lmm-xl, and a worker can say that it has none."""

    def work(version: str, name: str, task: bytes, jobs: bytes) -> bytes | str:
        try:
            import lmm_xl

            if lmm_xl.__version__ != version:
                return f"has lmm-xl {lmm_xl.__version__[:20]}"
            from .worker import run_batch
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
    return dumps((results, fault, time.perf_counter() - start))
