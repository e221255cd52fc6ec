"""Fuzz the readers with atheris, one after another. An input that fails is saved as FOLDER/READER/crash-..."""

import argparse
import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path
from random import Random

TESTS = Path(__file__).resolve().parent.parent
READERS = ("xlsb", "xlsx", "ods", "csv")
SECONDS, MEGABYTES = 10, 1000  # of processor time and of memory, for one file
PATIENCE = 1.0  # seconds of processor time, after which a file is timed again without the fuzzer's tracing
LONGEST = 40_000  # bytes

UNTRACED = f"""
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, ({MEGABYTES} * 10**6,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, ({SECONDS},) * 2)
sys.path.insert(0, {str(TESTS)!r})
from fuzz.check import check
check(sys.argv[1], sys.stdin.buffer.read())
"""


class Slow(BaseException):
    """Stops a reader. It is no `Exception`, so that nothing in the product catches it."""


def _stop(*_):
    raise Slow


def fuzz(kind, seconds, folder):
    """Run one reader's fuzzer in this process, which it ends."""
    import atheris

    from fuzz.check import check
    from fuzz.mutations import mutate
    from fuzz.seeds import seed_files

    _trace(atheris, "lmm_xl_udfs.files.")
    corpus = folder / "corpus"
    corpus.mkdir(parents=True, exist_ok=True)
    seeds = seed_files(kind, folder)
    for number, data in enumerate(seeds):
        (corpus / f"seed{number}").write_bytes(data)
    counts = dict.fromkeys(("read", "refused", "slow"), 0)
    deadline = time.monotonic() + seconds
    signal.signal(signal.SIGPROF, _stop)

    def one_input(data):
        try:
            signal.setitimer(signal.ITIMER_PROF, PATIENCE)
            outcome = "read" if check(kind, data) else "refused"
            signal.setitimer(signal.ITIMER_PROF, 0)
        except Slow:
            subprocess.run([sys.executable, "-c", UNTRACED, kind], input=data, check=True)
            outcome = "slow"
        counts[outcome] += 1
        if time.monotonic() > deadline:
            _report(kind, counts)
            os._exit(0)  # libFuzzer takes any other way out for a crash

    def mutator(data, longest, seed):
        random = Random(seed)
        if random.random() < 0.2:  # most of the corpus is broken, and would stay so
            data = random.choice(seeds)
        changed = mutate(kind, data, random, lambda part: atheris.Mutate(part, len(part) + 100) if part else b"0")
        return changed if len(changed) <= longest else data

    limits = [f"-max_len={LONGEST}", f"-rss_limit_mb={MEGABYTES}", "-len_control=0", f"-artifact_prefix={folder}/"]
    search = ["-cross_over=0", "-mutate_depth=3"]  # splicing two archives only breaks them
    atheris.Setup([sys.argv[0], str(corpus), *limits, *search], one_input, custom_mutator=mutator)
    atheris.Fuzz()


def _trace(atheris, package):
    """Have the fuzzer follow the branches of every function and method of a package, and of no other."""
    for name, module in list(sys.modules.items()):
        if name.startswith(package) and not name.endswith(".xls"):
            own = [each for each in vars(module).values() if getattr(each, "__module__", None) == name]
            for each in [*own, *(method for cls in own if isinstance(cls, type) for method in vars(cls).values())]:
                function = getattr(each, "__wrapped__", each)
                if hasattr(function, "__code__") and function.__code__.co_filename == module.__file__:
                    atheris.instrument_func(function)


def _report(kind, counts):
    usage = resource.getrusage(resource.RUSAGE_SELF)
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(
        f"{kind}: no fault in {sum(counts.values()):,} files {counts}; "
        f"{usage.ru_utime + usage.ru_stime:.0f} s of processor time; at most {megabytes:.0f} MB",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser("python run.py fuzz", description=__doc__)
    parser.add_argument("readers", nargs="*", metavar="READER", help=f"of {', '.join(READERS)}; all by default")
    parser.add_argument("--seconds", type=int, default=600, help="for each reader, by the clock")
    parser.add_argument("--folder", type=Path, default=TESTS.parent / "build" / "fuzz", help="for inputs and finds")
    given = parser.parse_args()
    if not set(given.readers) <= set(READERS):
        parser.error(f"the readers are {', '.join(READERS)}")
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # each thread reserves address space
    if len(given.readers) == 1:
        return fuzz(given.readers[0], given.seconds, given.folder / given.readers[0])
    options = [f"--seconds={given.seconds}", f"--folder={given.folder}"]
    return max(abs(subprocess.call([sys.executable, __file__, kind, *options])) for kind in given.readers or READERS)


if __name__ == "__main__":
    sys.path[0] = str(TESTS)
    sys.exit(main())
