"""How often LMM_VALIDATE names the errors hidden in books that QuantLib marks, and how long it takes."""

import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np
from timing import fresh, machine

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from support.marked_books import OWN, SHARED, MarkedBook, score, with_errors, with_noise

BOOKS, NOISY_BOOKS, FIRST_SEED = 200, 40, 5000


def study(books: list[MarkedBook]) -> tuple[Counter[object], list[float]]:
    """The counts of `score`, and the seconds of CPU for each book. Each fault is printed."""
    counts, times = Counter[object](), []
    for book in books:
        sheet, start = book.sheet(), time.process_time()
        result = fresh("VALIDATE", sheet)
        times.append(time.process_time() - start)
        own, faults = score(book, result)
        counts += own
        for fault in faults:
            print(f"  {book.desk.name} {book.desk.today}: {fault}", flush=True)
    return counts, times


if __name__ == "__main__":
    print(machine())
    counts, times = study([with_errors(seed) for seed in range(FIRST_SEED, FIRST_SEED + BOOKS)])
    print(", ".join(f"{kind} {counts[kind, 'right']}/{counts[kind, 'hidden']}" for kind in (*OWN, *SHARED)))
    print(f"named: {counts['errors right']} of {counts['errors']}; too small to see: {counts['too small']} more")
    print(f"unknown kinds unexplained, on their trades: {counts['unknown right']} of {counts['unknown']}")
    print(f"correct trades blamed: {counts['blamed']} of {counts['correct trades']}")
    print(f"{np.median(times):.1f} s median, {max(times):.1f} s at most")
    counts, _ = study([with_noise(seed) for seed in range(FIRST_SEED, FIRST_SEED + NOISY_BOOKS)])
    print(f"noisy marks explained: {counts['noise'] - counts['noise right']} of {counts['noise']}")
    for kinds in ([], ["sign", "strike", "date"], ["quote", "day count", "haircut"]):
        print(f"200 vanillas with {kinds}: {study([MarkedBook(FIRST_SEED, kinds, 200, 'EUR-6M')])[1][0]:.1f} s")
