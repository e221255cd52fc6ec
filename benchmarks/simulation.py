"""The simulation beside QuantLib's C++, and what a price costs in time and memory.

Our side is the whole of LMM_PRICE, from cells to cells. The comparison needs g++ and Debian's libquantlib0-dev.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from timing import best, fresh, machine, peak_megabytes

from lmm_xl_udfs import read_range
from lmm_xl_udfs.blocks.inputs import Inputs
from lmm_xl_udfs.blocks.samples import sample
from lmm_xl_udfs.cells.ranges import Table, to_range

HERE = Path(__file__).parent
FILES = [HERE / "inputs" / name for name in ("flat.csv", "flat_trades.csv")]
MARKET, CAP = map(read_range, FILES)
ROUNDS = 7


def settings(**values: object) -> Table:
    return [["settings"], *([key.replace("_", " "), value] for key, value in values.items())]


def trade(product: str, start: str, end: str, strike: object = 0.05) -> Table:
    return [["trade", "product", "side", "start", "end", "strike"], [product, product, "payer", start, end, strike]]


def against_quantlib() -> None:
    """QuantLib's time is that of its loop alone. Ours is from the stored model, and then from the quotes."""
    model = fresh("CALIBRATE", MARKET)
    root = Inputs([to_range(model)]).model.covariance_roots(np.array([0.25]))[0]
    paths, plain = 100_000, settings(sequence="pseudo", threads=1, control_variates="no")
    _, price, error, _ = fresh("PRICE", model, CAP, plain)[1]
    tasks = [lambda source=source: fresh("PRICE", source, CAP, plain) for source in (model, MARKET)]
    given, rounds = " ".join(map(str, [paths, *root.shape, 0.25, 0.05, 0.05, *root.ravel()])), []
    with tempfile.TemporaryDirectory() as folder:
        program = str(Path(folder, "quantlib_cap"))
        build = ["g++", "-O3", "-march=native", HERE / "quantlib_cap.cpp", "-o", program, "-lQuantLib"]
        if not shutil.which("g++") or subprocess.call(build):
            sys.exit("QuantLib's side did not build. On Debian: apt-get install g++ libquantlib0-dev")
        for _ in range(ROUNDS):
            done = subprocess.run(program, input=given, check=True, capture_output=True, text=True)
            their_price, their_error, seconds = map(float, done.stdout.split())
            rounds.append([seconds, *best(*tasks, repeats=1, clock=time.process_time)])
    exact = fresh("PRICE", MARKET, CAP, settings(engine="auto"))[1][1]
    assert abs(price - exact) < 4 * error and abs(their_price - exact) < 4 * their_error
    print(f"10-year cap: {price:.5f} ± {error:.5f}, QuantLib {their_price:.5f}, exact {exact:.5f}")
    theirs, *ours = paths / np.median(rounds, axis=0)
    print(f"Paths per CPU second, median of {ROUNDS}: QuantLib {theirs:,.0f}")
    for name, rate in zip(("from the model", "with the calibration"), ours, strict=True):
        print(f"  LMM_PRICE {name}: {rate:,.0f}, {rate / theirs:.1f} times as fast")


def threads() -> None:
    options = [settings(sequence="pseudo", paths=1_000_000, threads=count) for count in (1, 2)]
    one, two = best(*(lambda given=given: fresh("PRICE", MARKET, CAP, given) for given in options), repeats=ROUNDS)
    print(f"A million paths: {one:.2f} s on one thread, {two:.2f} s on two: {one / two:.2f} times as fast")


def time_to_an_error() -> None:
    """The paths double until the standard error is 0.25 bp of the notional."""
    trades = {
        "cap": CAP,
        "5Y into 5Y swaption": trade("swaption", "5Y", "10Y"),
        "Bermudan": trade("bermudan", "1Y", "10Y"),
    }
    for name, given in trades.items():
        results = []
        for sequence in ("sobol", "pseudo"):
            for paths in 2 ** np.arange(10, 26):
                options = settings(sequence=sequence, paths=int(paths))
                if fresh("PRICE", MARKET, given, options)[1][2] <= 0.25e-4:
                    break
            (seconds,) = best(lambda g=given, o=options: fresh("PRICE", MARKET, g, o), repeats=2)
            results.append(f"{sequence} {seconds:.2f} s ({paths:,} paths)")
        print(f"To 0.25 bp, {name}: {', '.join(results)}")


def bermudan() -> None:
    for factors in (1, 3):
        given = MARKET, trade("bermudan", "1Y", "10Y"), settings(factors=factors)
        (seconds,) = best(lambda g=given: fresh("PRICE", *g), repeats=3)
        start = time.perf_counter()
        _, lower, error, _, upper = fresh("PRICE", *given, settings(upper_bound="yes"))[1]
        print(
            f"10-year Bermudan, {factors} factor(s): {1e4 * lower:.2f} ± {1e4 * error:.2f} bp in {seconds:.2f} s; "
            f"the upper bound is {upper / lower - 1:.2%} higher, in {time.perf_counter() - start:.1f} s"
        )


def long_trades(paths: int) -> None:
    market = sample("ZAR"), settings(horizon="30Y3M", paths=paths)
    ends = [("swaption", "10Y", "30Y3M", 0.07), ("sticky cap", "3M", "30Y3M", None), ("cap", "3M", "30Y3M", 0.07)]
    table = fresh("PRICE", *market, settings(engine="monte carlo"), *(trade(*terms) for terms in ends))
    assert all(isinstance(row[1], float) for row in table[1:])


def memory() -> None:
    sizes = [peak_megabytes(f"from simulation import long_trades\nlong_trades({paths})") for paths in (10**5, 10**6)]
    print(f"120 forwards, three trades: {sizes[0]:.0f} MB at 100,000 paths, {sizes[1]:.0f} MB at a million")


def new_process() -> None:
    command = [Path(sys.executable).with_name("lmm-xl"), "call", "LMM_PRICE", *FILES]
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": folder}
        times = [
            best(lambda: subprocess.run(command, check=True, capture_output=True, env=environment), repeats=n)[0]
            for n in (1, 5)
        ]
    print(f"A new process prices the cap in {times[1]:.2f} s; the first ever, which compiles, in {times[0]:.1f} s")


def vectors() -> None:
    """Numba shows no assembly for cached code, so this compiles afresh."""
    code = (
        "from simulation import *\nfrom lmm_xl.simulation import kernel, normals\nfresh('PRICE', MARKET, CAP)\n"
        "print(*kernel.evolve.inspect_asm().values(), *normals.to_normals.inspect_asm().values(), sep='=====')"
    )
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": folder}
        done = subprocess.run(
            [sys.executable, "-c", code], check=True, capture_output=True, text=True, env=environment, cwd=HERE
        )
    for name, text in zip(("kernel", "inverse normal"), done.stdout.split("====="), strict=True):
        counts = {
            width: len(re.findall(rf"vfn?m\w+pd.*%{register}mm", text)) for width, register in ((8, "z"), (4, "y"))
        }
        print(f"Vector multiply-adds in the {name}'s x86 assembly: {counts[8]} of 8 doubles, {counts[4]} of 4")


if __name__ == "__main__":
    print(machine())
    for part in (against_quantlib, threads, time_to_an_error, bermudan, memory, new_process, vectors):
        part()
