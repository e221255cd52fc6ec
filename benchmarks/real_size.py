"""Calibration, a Bermudan's price and its risk on a made-up screen of a desk's size, in CPU time on one thread.

The release that it compares with is taken from the git history, and runs in a process of its own.
"""

import io
import runpy
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

from timing import best, fresh, machine, peak_megabytes

ROOT = Path(__file__).resolve().parent.parent
MAKER = ROOT / "tests" / "support" / "real_size.py"
screen, BERMUDAN = map(runpy.run_path(str(MAKER)).get, ("screen", "BERMUDAN"))
RELEASE = "c32024f"
ONE_THREAD = [["settings"], ["threads", 1], []]
FIRST_ORDER = [["settings"], ["risk measures", "delta, vega"], []]
ROUNDS = 3

# It answers each line with the seconds of one calibration, so that the two sides can take turns.
RELEASED_SIDE = """
import runpy, sys, time
from pathlib import Path
import lmm_xl, lmm_xl_udfs
from lmm_xl_udfs.functions.registry import CACHE
assert all(Path.cwd() in Path(package.__file__).resolve().parents for package in (lmm_xl, lmm_xl_udfs))
market = runpy.run_path(sys.argv[1])["screen"]()
for _ in sys.stdin:
    CACHE.clear()
    start, result = time.process_time(), lmm_xl_udfs.call("CALIBRATE", market)
    print(time.process_time() - start, flush=True)
    assert result[0][0] == "summary", result[0][0]
"""


def check_out(folder: Path) -> None:
    """The release's packages, under the names that they are installed with."""
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=False)
    if archive.returncode:
        sys.exit(f"This needs a git clone that has the commit {RELEASE}.")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    (folder / "workbooks").rename((folder / "udfs").rename(folder / "lmm_xl_udfs") / "workbooks")


def calibration() -> None:
    market, ours, theirs = screen(), [], []
    with tempfile.TemporaryDirectory() as folder:
        check_out(Path(folder))
        command, pipe = [sys.executable, "-c", RELEASED_SIDE, MAKER], subprocess.PIPE
        with subprocess.Popen(command, cwd=folder, stdin=pipe, stdout=pipe, text=True) as released:
            for _ in range(ROUNDS):
                print(file=released.stdin, flush=True)
                theirs.append(float(released.stdout.readline()))
                ours += best(lambda: fresh("CALIBRATE", market), repeats=1, clock=time.process_time)
    print(f"Calibration: {min(ours):.2f} s; {RELEASE} {min(theirs):.2f} s; {min(theirs) / min(ours):.1f} times as fast")


def risk() -> list[list[object]]:
    return fresh("RISK", screen(), BERMUDAN, FIRST_ORDER, ONE_THREAD)


def deltas_and_vegas() -> None:
    count = len(risk()) - 1
    tasks = risk, lambda: fresh("PRICE", screen(), BERMUDAN, ONE_THREAD)
    slopes, price = best(*tasks, repeats=2, clock=time.process_time)
    megabytes = peak_megabytes("import real_size; real_size.risk()")
    print(f"A 10-year Bermudan's price with calibration: {price:.2f} s")
    print(f"Its {count} deltas and vegas: {slopes:.2f} s, {slopes / price:.1f} times that, in {megabytes:.0f} MB")


def against_three_factors() -> None:
    """From stored models, at default paths. An error is the rms over some seeds, and time goes by its square."""
    models, costs = {factors: fresh("CALIBRATE", screen(factors=factors)) for factors in ("auto", 3)}, {}
    # Without this row no range over correlations is sought, which would cost three factors more than auto.
    models = {factors: [row for row in model if row[:1] != ["left open"]] for factors, model in models.items()}
    tasks = [lambda model=model: fresh("PRICE", model, BERMUDAN, ONE_THREAD) for model in models.values()]
    for (factors, model), seconds in zip(models.items(), best(*tasks, repeats=5, clock=time.process_time), strict=True):
        rows = [fresh("PRICE", model, BERMUDAN, [["settings"], ["seed", seed]])[1] for seed in range(1, 9)]
        error = (sum(row[2] ** 2 for row in rows) / len(rows)) ** 0.5
        costs[factors] = seconds, seconds * error**2
        print(f"With factors {factors}: {rows[0][1]:,.0f} ± {error:.0f} in {seconds:.2f} s")
    same_paths, same_error = (ours / theirs for ours, theirs in zip(costs["auto"], costs[3], strict=True))
    print(f"auto takes {same_paths:.2f} times as long for the same paths, and {same_error:.2f} for the same error")


if __name__ == "__main__":
    print(machine())
    calibration()
    against_three_factors()
    deltas_and_vegas()
