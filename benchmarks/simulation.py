"""The simulation beside QuantLib's C++, and what a price costs in time and memory.

Our side is the whole of LMM_PRICE, from cells to cells. The comparison needs g++ and Debian's libquantlib0-dev.
Give the names of some parts, such as `against_quantlib`, to run only those.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
from llvmlite.binding import get_host_cpu_features
from timing import best, fresh, machine, peak_megabytes

from lmm_xl.simulation import kernel, normals
from lmm_xl.simulation.claims import Claims
from lmm_xl.simulation.paths import Chunk, Simulation
from lmm_xl.simulation.sampling import Sampling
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


def take_turns() -> None:
    """Our side of the race, in a process of its own: for each line read, the CPU seconds of two prices.

    First it prints the vector multiply-adds that it was compiled to. Numba shows those only if its cache was empty.
    """
    plain = settings(sequence="pseudo", threads=1, control_variates="no")
    tasks = [partial(fresh, "PRICE", source, CAP, plain) for source in (fresh("CALIBRATE", MARKET), MARKET)]
    (_, price, error, _), _ = (task()[1] for task in tasks)
    assembly = "".join([*kernel.evolve.inspect_asm().values(), *normals.pseudo_normals.inspect_asm().values()])
    print(price, error, *(len(re.findall(rf"vfn?m\w+pd.*%{size}mm", assembly)) for size in "yz"), flush=True)
    for _ in sys.stdin:
        print(*best(*tasks, repeats=1, clock=time.process_time), flush=True)


def targets() -> dict[str, dict[str, str]]:
    """The environment for each set of vectors. For AVX2, NumPy and its BLAS do without AVX-512 too."""
    wider = [name for name in np.show_config("dicts")["SIMD Extensions"].get("found", []) if re.search("512|V4", name)]
    avx2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma", "OPENBLAS_CORETYPE": "Haswell"}
    avx2["NPY_DISABLE_CPU_FEATURES"] = " ".join(wider)
    return ({"AVX2": avx2} if get_host_cpu_features().get("avx2") else {}) | {"This machine's own vectors": {}}


def against_quantlib() -> None:
    """QuantLib's time is that of its loop alone. Ours is from the stored model, and then from the quotes."""
    root = Inputs([to_range(fresh("CALIBRATE", MARKET))]).model.covariance_roots(np.array([0.25]))[0]
    paths, exact = 100_000, fresh("PRICE", MARKET, CAP, settings(engine="auto"))[1][1]
    given, rounds, sides = " ".join(map(str, [paths, *root.shape, 0.25, 0.05, 0.05, *root.ravel()])), [], {}
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        program = str(Path(folder, "quantlib_cap"))
        build = ["g++", "-O3", "-march=native", HERE / "quantlib_cap.cpp", "-o", program, "-lQuantLib"]
        if not shutil.which("g++") or subprocess.call(build):
            sys.exit("QuantLib's side did not build. On Debian: apt-get install g++ libquantlib0-dev")
        for name, changes in targets().items():
            command = [sys.executable, "-c", "from simulation import take_turns; take_turns()"]
            environment = os.environ | changes | {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=folder)}
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            sides[name] = side = stack.enter_context(subprocess.Popen(command, cwd=HERE, env=environment, **pipes))
            price, error, fours, eights = map(float, side.stdout.readline().split())
            assert abs(price - exact) < 4 * error and (name != "AVX2" or (fours and not eights))
            print(f"{name}: {price:.5f} ± {error:.5f}; x86 multiply-adds of 4 doubles {fours:.0f}, of 8 {eights:.0f}")
        for _ in range(ROUNDS):
            done = subprocess.run(program, input=given, check=True, capture_output=True, text=True)
            their_price, their_error, seconds = map(float, done.stdout.split())
            rounds.append([seconds])
            for side in sides.values():
                print(file=side.stdin, flush=True)
                rounds[-1] += map(float, side.stdout.readline().split())
    assert abs(their_price - exact) < 4 * their_error
    print(f"QuantLib prices the 10-year cap at {their_price:.5f}; the exact price is {exact:.5f}")
    theirs, *ours = np.transpose(rounds)
    print(f"Paths per CPU second, median of {ROUNDS}: QuantLib {paths / np.median(theirs):,.0f}")
    names = [f"{name}, {source}" for name in sides for source in ("from the model", "with the calibration")]
    for name, seconds in zip(names, ours, strict=True):
        rate, ratios = paths / np.median(seconds), theirs / seconds
        print(f"  {name}: {rate:,.0f}, {np.median(ratios):.1f} times as fast ({min(ratios):.1f} to {max(ratios):.1f})")


def factors() -> None:
    """Sobol paths of the 40 forwards, with one bond observed at each step. Every step has every factor."""
    counts, chunk = (3, 6, 12), Chunk(0, 0, 4096)
    for name, shift in (("Lognormal", 0), ("Gaussian", "gaussian")):
        tasks = []
        for count in counts:
            model = Inputs([to_range(fresh("CALIBRATE", MARKET, settings(factors=count, model_shift=shift)))]).model
            simulation = Simulation(model, Claims(model.resets, np.eye(len(model.periods) + 1)[2:]), Sampling())
            slopes = np.ones((len(model.resets), chunk.count))
            tasks += [partial(simulation.values, chunk), partial(simulation.adjoint, chunk, slopes)]
        times = 1e6 / chunk.count * np.reshape(best(*tasks, repeats=15, clock=time.process_time), (-1, 2))
        for kind, each in zip(("a path", "its adjoint"), times.T, strict=True):
            print(f"{name}, {kind}, microseconds at {counts} factors:", ", ".join(f"{t:.2f}" for t in each))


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
    for count in (1, 3):
        given = MARKET, trade("bermudan", "1Y", "10Y"), settings(factors=count)
        (seconds,) = best(lambda g=given: fresh("PRICE", *g), repeats=3)
        start = time.perf_counter()
        _, lower, error, _, upper = fresh("PRICE", *given, settings(upper_bound="yes"))[1]
        print(
            f"10-year Bermudan, {count} factor(s): {1e4 * lower:.2f} ± {1e4 * error:.2f} bp in {seconds:.2f} s; "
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


if __name__ == "__main__":
    print(machine())
    every = against_quantlib, factors, threads, time_to_an_error, bermudan, memory, new_process
    parts = {part.__name__: part for part in every}
    for name in sys.argv[1:] or parts:
        parts[name]()
