"""What Dask adds to a job, beside the time of typical jobs, and from those what 100 workers would give.

The cluster is `local`, whose scheduler shares this process. So this process's CPU time is the part that more workers
cannot shorten.
"""

import math
import time

from timing import best, fresh, machine

from lmm_xl.numerics.parallel import cores, in_order, using
from lmm_xl_udfs.blocks.samples import sample
from lmm_xl_udfs.hosts.cluster import batches
from lmm_xl_udfs.hosts.cluster.pool import on_cluster

WORKERS = 100
SAMPLED = 8  # bumps that are timed; all of them would take minutes
TRADE = [["trade", "product", "side", "start", "end", "strike"], ["b", "bermudan", "payer", "1Y", "10Y", 0.04]]
CASES = {
    "Price, default paths": ("PRICE", []),
    "Price, 2 million paths": ("PRICE", [["paths", 2_000_000]]),
    "Deltas and vegas by bumping": ("RISK", [["risk method", "bump"], ["risk measures", "delta, vega"]]),
}


def idle(jobs: int) -> None:
    list(in_order(abs, range(jobs), 1))


def overheads() -> tuple[float, float]:
    """Seconds to start and end a set of jobs, and CPU seconds of the client and scheduler for each Dask task."""
    with on_cluster("local"):
        start = time.perf_counter()
        idle(50)
        print(f"Starting {cores()} local workers: {time.perf_counter() - start:.1f} s")
        single, batched = best(lambda: idle(1), lambda: idle(2000), repeats=3)
        usual, batches.BATCH_SECONDS = batches.BATCH_SECONDS, 0.0
        (wall,) = best(lambda: idle(200), repeats=3)
        (cpu,) = best(lambda: idle(200), repeats=3, clock=time.process_time)
        batches.BATCH_SECONDS = usual
    print(f"A set of one empty job: {1000 * single:.0f} ms")
    print(f"Each Dask task: {1000 * wall / 200:.1f} ms, with {1000 * cpu / 200:.1f} ms of CPU in client and scheduler")
    print(f"Each empty job, in batches: {1000 * batched / 2000:.2f} ms")
    return single, cpu / 200


def profile(name: str, *ranges: object) -> tuple[float, list[tuple[int, float]]]:
    """On one thread: the seconds outside any job, and for each set of jobs their number and their mean seconds."""
    sets, inside, spent = [], False, 0.0

    def timed(task, jobs):
        nonlocal inside, spent
        if inside:
            yield from map(task, jobs)
            return
        seconds = []
        for done, job in enumerate(jobs, 1):
            if done <= SAMPLED or not callable(job):
                start, inside = time.perf_counter(), True
                result = task(job)
                seconds.append(time.perf_counter() - start)
                inside, spent = False, spent + seconds[-1]
            if done == len(jobs):
                sets.append((done, sum(seconds) / len(seconds)))
            yield result

    start = time.perf_counter()
    with using(timed):
        fresh(name, *ranges)
    return time.perf_counter() - start - spent, sets


def tasks(jobs: int, seconds: float) -> int:
    """The batches that the pool would make for that many workers."""
    count = min(jobs, batches.AHEAD * WORKERS)
    left = jobs - count
    while left:
        left -= max(1, min(int(batches.BATCH_SECONDS / seconds), left // (2 * WORKERS)))
        count += 1
    return count


def main() -> None:
    print(machine())
    fixed, per_task = overheads()
    fresh("PRICE", sample("EUR"), TRADE)
    for label, (name, settings) in CASES.items():
        ranges = [sample("EUR"), TRADE, [["settings"], ["seed", 1], *settings]]
        serial, sets = profile(name, *ranges)
        alone = serial + sum(count * each for count, each in sets)
        spread = serial + sum(
            fixed + max(math.ceil(count / WORKERS) * each, tasks(count, each) * per_task) for count, each in sets
        )
        print(f"{label}: {alone:.2f} s on one thread, {serial:.2f} s of it outside jobs")
        for count, each in sets:
            print(f"  {count:,} jobs of {1000 * each:.1f} ms, in {tasks(count, each):,} tasks on {WORKERS} workers")
        print(f"  worked out: {spread:.2f} s on {WORKERS} workers, {alone / spread:.1f} times as fast as one thread")
        if name == "PRICE":
            (threads,) = best(lambda name=name, ranges=ranges: fresh(name, *ranges), repeats=1)
            with on_cluster("local"):
                fresh("PRICE", sample("EUR"), TRADE)
                (local,) = best(lambda name=name, ranges=ranges: fresh(name, *ranges), repeats=1)
            print(f"  measured: {threads:.2f} s on {cores()} threads, {local:.2f} s on {cores()} local workers")


if __name__ == "__main__":
    main()
