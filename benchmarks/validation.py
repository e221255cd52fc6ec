"""How often LMM_VALIDATE finds the conventions hidden in QuantLib's numbers, and how long it takes."""

import sys
import time
from pathlib import Path

import numpy as np
from timing import fresh, machine

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from support.hidden_conventions import CAP_CHOICES, CURVE_CHOICES, Sheet

CASES, FIRST_SEED = 100, 1000
NOISES = 0.3, 1, 3, 30, 300  # in units of the last digit


def search(rows: list[list[object]]) -> tuple[str, list[str], float]:
    start = time.perf_counter()
    result = fresh("VALIDATE", [*rows, [None] * 9])
    seconds = time.perf_counter() - start
    return result[1][1], [row[0] for row in fresh("PART", result, "explanations")[1:]], seconds


if __name__ == "__main__":
    print(machine())
    for kind, choices in (("curve", CURVE_CHOICES), ("caplets", CAP_CHOICES)):
        found, times, noise_explained = 0, [], 0
        for seed in range(FIRST_SEED, FIRST_SEED + CASES):
            sheet = Sheet(seed, choices)
            verdict, texts, seconds = search(getattr(sheet, f"with_{kind}")())
            found += verdict != "differs" and all(text.count("; and ") < len(sheet.hidden) for text in texts)
            times.append(seconds)
        for seed in range(FIRST_SEED, FIRST_SEED + CASES // 2):
            verdict, _, seconds = search(getattr(Sheet(seed, {}, 0), f"with_{kind}")(NOISES[seed % len(NOISES)]))
            noise_explained += verdict == "explained"
            times.append(seconds)
        print(
            f"{kind}: {found} of {CASES} found; noise explained in {noise_explained} of {CASES // 2}; "
            f"{np.median(times):.1f} s median, {max(times):.1f} s at most"
        )
