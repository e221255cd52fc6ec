"""A small made-up market, and a call of every worksheet function on it."""

import datetime as dt
import math
from collections.abc import Iterator, Mapping
from typing import Any

from ...cells.ranges import Table, rectangle
from ...functions.formulas import Formula, lmm

Example = tuple[str, tuple[Formula | str | float, ...]]

YEARS = 1, 2, 3, 4
STRIKES = 0.02, 0.03, 0.04, 0.05, 0.06
SMILE = 0.281, 0.237, 0.21, 0.196, 0.191
SABR = 0.04, 0.035, 2.0, 0.04, 0.5, -0.3, 0.4
HEADER = "trade", "product", "side", "start", "end", "strike", "notional"
# These results are the arguments of later calls, under these names.
RESULTS = {"LMM_CALIBRATE": "model"}


def _curve(move: float = 0.0) -> Table:
    quotes = zip((1, 2, 3, 5), (3.4, 3.6, 3.75, 3.9), strict=True)
    return rectangle(
        [["curve (%)"], ["instrument", "tenor", "rate"], *(["swap", f"{t}Y", r + move] for t, r in quotes)]
    )


def _market(move: float = 0.0) -> Table:
    settings: Table = [["settings"], ["conventions", "simple"], ["period", "1Y"], ["factors", 2.0], ["paths", 16384.0]]
    caplets = [[f"{t}Y", vol] for t, vol in zip(YEARS, (0.22, 0.215, 0.21, 0.205), strict=True)]
    swaptions = [["expiry", "1Y", "2Y"], ["1Y", 0.22, 0.208], ["2Y", 0.215, 0.204], ["3Y", 0.21, 0.2]]
    vols: list[Any] = [["caplets"], ["expiry", "vol"], *caplets, [], ["swaptions"], *swaptions]
    return rectangle([*settings, [], *_curve(move), [], *vols])


def _history() -> Table:
    """Waves of different lengths stand in for a level, a slope and noise."""
    days = [day for n in range(70) if (day := dt.date(2026, 1, 5) + dt.timedelta(n)).weekday() < 5]

    def rate(n: int, t: int) -> float:
        moves = 0.04 * math.sin(0.9 * n) + 0.006 * t * math.sin(1.7 * n) + 0.003 * math.sin((2.2 + t / 3) * n)
        return round(3.3 + 0.12 * t + moves, 3)

    tenors = *YEARS, 5
    rows = [[day, *(rate(n, t) for t in tenors)] for n, day in enumerate(days)]
    settings: Table = [["settings"], ["period", "1Y"], ["history type", "zero rate"], []]
    return rectangle([*settings, ["history (%)"], ["date", *(f"{t}Y" for t in tenors)], *rows])


def _matrix(*rows: tuple[float, ...]) -> Table:
    resets = [f"{t}Y" for t in YEARS]
    return rectangle([["correlation"], ["reset", *resets], *([t, *row] for t, row in zip(resets, rows, strict=False))])


def _with_margin(rows: Table) -> Table:
    """A block that touches the edge of its range gets a warning that it may be cut off."""
    is_block = isinstance(rows[0][0], str) and not any(rows[0][1:])
    return rectangle([*rows, [None] * (len(rows[0]) + 1)]) if is_block else rows


def inputs() -> list[dict[str, Table]]:
    """Columns of named ranges."""
    bermudan = "Bermudan", "bermudan", "payer", "1Y", "4Y", 0.04, 1e6
    smiles = [[f"{t}Y", *(round(vol - 0.005 * (t - 2), 3) for vol in SMILE)] for t in YEARS]
    simple: Table = [["settings"], ["conventions", "simple"], ["period", "1Y"]]
    caps = [["caps"], ["maturity", "vol"], ["2Y", 0.22], ["3Y", 0.217], ["5Y", 0.21]]
    zeros = zip((1, 2, 3, 5, 7, 10, 15, 20), (3.4, 3.6, 3.74, 3.92, 4.03, 4.12, 4.18, 4.2), strict=True)
    moves = [0.04 * (1 + 0.05 * math.sin(n)) for n in range(12)]
    columns: list[dict[str, list[Any]]] = [
        {
            "market": _market(),
            "moved_market": _market(0.05),
            "cap_market": [*simple, [], *_curve(), [], *caps],
        },
        {
            "trades": [["trades"], HEADER, bermudan, ["Cap", "cap", None, "1Y", "5Y", 0.04, 1e6]],
            "one_trade": [["trades"], HEADER, bermudan, [], ["settings"], ["lattice steps", 1.0]],
            "scenarios": [["scenarios"], ["scenario", "block", "shift"], ["Rates up", "curves", "50bp"]],
            "their_numbers": [["expected prices"], ["trade", "price"], ["Cap", 18847.23]],
            "matrix": _matrix((1, 0.9, 0.8, 0.72), (0.9, 1, 0.92, 0.83), (0.8, 0.92, 1, 0.94), (0.72, 0.83, 0.94, 1)),
            "invalid_matrix": _matrix((1, 0.9, 0.3, 0.7), (0.9, 1, 0.9, 0.8), (0.3, 0.9, 1, 0.9), (0.7, 0.8, 0.9, 1)),
            "path_settings": [
                ["settings"],
                ["paths", 100.0],
                ["path step", "2Y"],
                ["path end", "2Y"],
                ["path tenors", "1Y 3Y"],
            ],
            "resets": [YEARS],
            "parameters": [[0.4, 0.1]],
            "bare_vols": [["expiry", "1Y", "2Y"], ["1Y", 0.22, 0.208]],
            "zero_curve": [*simple, [], ["curve (%)"], ["tenor", "zero rate"], *([f"{t}Y", rate] for t, rate in zeros)],
        },
        {
            "smile_market": [*simple, ["paths", 4096.0], [], *_curve(), [], ["caplets"], ["expiry", *STRIKES], *smiles],
            "strikes": [STRIKES],
            "vols": [SMILE],
            "past_forwards": [[round(rate, 5)] for rate in moves],
            "past_vols": [[round(0.042 / math.sqrt(rate), 4)] for rate in moves],
        },
        {"history": _history()},
    ]
    return [{name: _with_margin(rectangle(rows)) for name, rows in column.items()} for column in columns]


def examples(names: Mapping[str, Formula]) -> Iterator[tuple[str, Formula]]:
    """Each call under its subject. `names` has the inputs, and must gain each of RESULTS once that is yielded."""

    def each(subject: str, *calls: Example) -> Iterator[tuple[str, Formula]]:
        return ((subject, lmm(name, *arguments)) for name, arguments in calls)

    market, trades, matrix, smiles = (names[name] for name in ("market", "trades", "matrix", "smile_market"))
    yield from each(
        "Curves",
        ("DISCOUNT", (market, "5Y")),
        ("FORWARD", (market, "1Y", "1Y")),
        ("SWAP_RATE", (market, "2Y", "3Y")),
        ("BOOTSTRAP", (market,)),
        ("SVENSSON", (names["zero_curve"],)),
    )
    yield from each(
        "Options",
        ("BLACK", (0.05, 0.055, 2, 0.2)),
        ("BACHELIER", (0.01, 0.012, 2, 0.006)),
        ("IMPLIED_VOL", (0.004, 0.05, 0.055, 2)),
        ("CONVERT_VOL", (0.2, 0.05, 0.055, 2, "lognormal", "normal")),
        ("STRIP_CAPLETS", (names["cap_market"],)),
        ("CONVERT_CAPLETS", (market, "6M")),
        ("FILL_SWAPTIONS", (market,)),
    )
    yield from each("Calibration", ("CALIBRATE", (market,)))
    model = names["model"]
    yield from each(
        "Calibration",
        ("PART", (model, "summary", "swaption rms error")),
        ("VIEW", (model, "volatilities")),
        ("REPRICE", (market,)),
        ("COMPARE", (market,)),
    )
    yield from each(
        "Correlation",
        ("CORR", ("exponential", names["resets"], names["parameters"])),
        ("CORR_FIT", (matrix,)),
        ("CORR_REPAIR", (names["invalid_matrix"],)),
        ("CORR_RANK", (matrix, 2)),
        ("CORR_SCAN", (matrix, 3)),
        ("CORR_PCA", (matrix, 2)),
        ("CORR_TENOR", (matrix, "6M")),
        ("CORR_MAP", (matrix, names["invalid_matrix"])),
        ("CORR_HISTORY", (names["history"],)),
        ("HISTORY_FORWARDS", (names["history"],)),
    )
    yield from each(
        "Smiles",
        ("SABR_VOL", SABR),
        ("SABR_DENSITY", SABR),
        ("LAMBDA_SABR_VOL", (*SABR, 0.1, 0.045)),
        ("SABR_FIT", (0.04, 2, names["strikes"], names["vols"])),
        ("SABR_BETA", (names["past_forwards"], names["past_vols"])),
        ("SABR_CUBE", (smiles,)),
        ("SMILES", (smiles, "vols", "2Y")),
    )
    yield from each(
        "Pricing",
        *((name, (market, trades)) for name in ("PRICE", "CROSS_CHECK", "EXERCISE", "CONVERGENCE")),
        ("FAN", (market,)),
        ("LATTICE", (model, names["one_trade"])),
        ("CASHFLOWS", (model, names["one_trade"])),
    )
    yield from each("Paths", ("PATH_CHECKS", (market,)), ("PATHS", (model, names["path_settings"])))
    yield from each(
        "Risk",
        ("RISK", (market, trades)),
        ("SCENARIOS", (market, trades, names["scenarios"])),
        ("PNL", (market, names["moved_market"], trades)),
    )
    yield from each(
        "Checks and help",
        ("NOTES", (market,)),
        ("VALIDATE", (market, trades, names["their_numbers"])),
        ("BLOCK", ("swaptions", names["bare_vols"])),
        ("HELP", ("LMM_BLACK",)),
    )
