"""The tables of docs/exercise.md and, with `book`, our 100 runs of the book's Tables 13.21 to 13.23."""

import sys
from functools import partial

from timing import best, fresh, machine

from lmm_xl.pricing.engines import EXERCISE_METHODS
from lmm_xl_udfs.blocks.samples import sample_blocks
from lmm_xl_udfs.cells.ranges import Table
from lmm_xl_udfs.proofs.gatarek.five_algorithms import repeated


def price(model: Table, side: str, *settings: list[str]) -> Table:
    header = ["trade", "product", "side", "start", "end", "strike", "notional"]
    trades = [["trades"], header, ["Bermudan", "bermudan", side, "1Y", "10Y", "ATM", 1e4], []]
    return fresh("PRICE", model, [*trades, ["settings"], *settings, []])


def methods() -> None:
    model, sides = fresh("CALIBRATE", [*sample_blocks("EUR"), [None] * 12]), ("payer", "receiver")
    print(machine(), "\n\n| `exercise method` | Payer, bp | Receiver, bp | Time for one |\n|---|---|---|---|")
    for method in EXERCISE_METHODS:
        tasks = [partial(price, model, side, ["exercise method", method]) for side in sides]
        cells = " | ".join("{1:.2f} ± {2:.2f}".format(*task()[1]) for task in tasks)
        print(f"| `{method}` | {cells} | {max(best(*tasks, repeats=2)):.1f} s |")
    tasks = [partial(price, model, side, ["upper bound", "yes"]) for side in sides]
    cells = " | ".join(f"{task()[1][4]:.2f}" for task in tasks)
    print(f"| The default's upper bound | {cells} | {max(best(*tasks, repeats=1)):.1f} s |")


def book() -> None:
    degrees = (10, 20, 50)
    for degree, runs in zip(degrees, repeated(100, degrees).swapaxes(0, 1), strict=True):
        print(f"degree {degree}:", ", ".join(f"{each.mean():.4g} ± {each.std(ddof=1) / 10:.2g}" for each in runs.T))


if __name__ == "__main__":
    book() if "book" in sys.argv else methods()
