"""The gaps of the engine approximation against simulation, and its speed: the table of docs/approximations.md."""

from functools import partial

from timing import best, fresh, machine

from lmm_xl.pricing.engines import APPROXIMATIONS
from lmm_xl_udfs.cells.ranges import Table

RATE, HIGH = 0.05, 0.07
TERMS = ((2, 10), (5, 5), (5, 20), (10, 10), (10, 20), (20, 10))  # expiry and tenor


def settings(**values: object) -> Table:
    return [["settings"], *map(list, values.items()), []]


def model(vol: float, period: str = "6M") -> Table:
    rows = settings(method="constant", horizon="30Y", period=period, factors=3)
    rows += [["curve"], ["start", "forward"], [0, RATE], [40, RATE], []]
    return fresh("CALIBRATE", [*rows, ["caplets (decimal)"], ["expiry", "vol"], [1, vol], [29, vol], []])


def trades(*rows: list[object]) -> Table:
    header = ["trade", "product", "side", "start", "end", "strike", "cms tenor", "second tenor"]
    return [["trades"], header, *([f"#{i}", *row, *[None] * (7 - len(row))] for i, row in enumerate(rows)), []]


def book(expiry: int, tenor: int) -> list[list[object]]:
    swaptions = [["swaption", "payer", f"{expiry}Y", f"{expiry + tenor}Y", strike] for strike in (RATE, HIGH)]
    period = None, f"{expiry}Y", f"{expiry}Y6M"
    caplets = [["cms cap", *period, strike, f"{tenor}Y"] for strike in (RATE, HIGH)]
    return [*swaptions, *caplets, ["cms spread cap", *period, "ATM", f"{tenor}Y", "2Y"]]


def gap(found: list[object], simulated: list[object]) -> str:
    if str(found[3]).startswith("#LMM"):
        return "refused"
    return f"{100 * (found[1] / simulated[1] - 1):.1f}".replace("-0.0", "0.0") + " !" * ("Warning:" in found[3])


def gaps() -> None:
    print("vol | expiry x tenor | linear | semilinear | nonlinear | CMS caplet | spread caplet | largest error")
    for vol in (0.1, 0.2, 0.35):
        price = partial(fresh, "PRICE", model(vol), trades(*(row for terms in TERMS for row in book(*terms))))
        simulated = price(settings(paths=2**18))[1:]
        found = [price(settings(engine="approximation", approximation=name))[1:] for name in APPROXIMATIONS]
        by_formula = [list(map(gap, rows, simulated)) for rows in found]
        for i, (expiry, tenor) in enumerate(TERMS):
            cells = [each[5 * i : 5 * i + 2] for each in by_formula]
            cells += [by_formula[0][5 * i + 2 : 5 * i + 4], [by_formula[0][5 * i + 4]]]
            error = max(row[2] / row[1] for row in simulated[5 * i : 5 * i + 5])
            print(f"{vol:.0%}", f"{expiry} x {tenor}", *map(", ".join, cells), f"{100 * error:.2f}", sep=" | ")


def speed() -> None:
    quarterly, option = model(0.2, "3M"), ["swaption", "payer", "15Y", "30Y", "ATM"]
    cases = {name: (option, name) for name in APPROXIMATIONS}
    cases["cms cap"] = ["cms cap", None, "3M", "20Y", "ATM", "10Y"], "linear"
    cases["cms spread cap"] = ["cms spread cap", None, "3M", "20Y", "ATM", "10Y", "2Y"], "linear"
    for name, (row, formula) in cases.items():
        task = partial(fresh, "PRICE", quarterly, trades(row), settings(engine="approximation", approximation=formula))
        print(f"{name}: {best(task, repeats=5)[0]:.2f} s")


if __name__ == "__main__":
    print(machine())
    gaps()
    speed()
