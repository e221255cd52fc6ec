"""What the benchmarks share."""

import platform
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

from lmm_xl.market.curves.instruments import _legs_from_spot
from lmm_xl.pricing.payoffs.cms import _swap_legs
from lmm_xl_udfs import call
from lmm_xl_udfs.cells.ranges import Table, failure
from lmm_xl_udfs.functions.calling import CACHE


def fresh(name: str, *arguments: object) -> Table:
    """A worksheet function, from cells to cells, with no result cached, and no swap's schedule."""
    CACHE.clear()
    _legs_from_spot.cache_clear()
    _swap_legs.cache_clear()
    table = call(name, *arguments)
    if message := failure(table):
        sys.exit(message)
    return table


def best(*tasks: Callable[[], object], repeats: int, clock: Callable[[], float] = time.perf_counter) -> list[float]:
    """The least seconds of each task. They take turns, so that a busy spell of the machine hits all alike."""
    seconds = [float("inf")] * len(tasks)
    for _ in range(repeats):
        for index, task in enumerate(tasks):
            start = clock()
            task()
            seconds[index] = min(seconds[index], clock() - start)
    return seconds


def peak_megabytes(code: str) -> float:
    """The peak resident memory of a new process that runs `code`. Linux only."""
    code += "\nprint(next(line.split()[1] for line in open('/proc/self/status') if line.startswith('VmHWM')))"
    done = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, cwd=Path(__file__).parent)
    return int(done.stdout.split()[-1]) / 1024


def machine() -> str:
    return f"{platform.system()} {platform.machine()}, Python {platform.python_version()}"
