"""The EUR market of 21 January 2005, as Gatarek, Bachert and Maksymiuk (2006) use it in chapters 7 to 10."""

import datetime as dt
import math
from collections.abc import Sequence

from lmm_xl.calibration.problem import Problem
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.numerics.arrays import Floats

from ...blocks.inputs import Inputs
from ...cells.ranges import NA, Cell, rectangle, to_range
from ...cells.values import read_tenor
from ...functions.formulas import Area, Formula, constant, lmm
from ..proof import TOP, Proof, published

Rows = list[list[Cell | Formula]]

TRADE, SPOT = dt.date(2005, 1, 21), dt.date(2005, 1, 25)
TIME, DATE, FACTOR, ZERO, FORWARD = range(5)  # of LMM_BOOTSTRAP
EXPIRY, STRIKE, CAP_VOL, CAPLET_VOL = range(4)  # of LMM_STRIP_CAPLETS
SPARE = 20  # rows under a model, for more notes
MATRIX_WIDTH = 12  # with a blank column, which shows that the matrix is not cut off
ONE = constant(1)


def table(number: str) -> list[dict[str, str]]:
    return published("gatarek", f"table_{number.replace('.', '_')}")


def quarters(tenor: str) -> int:
    return read_tenor(tenor).months // 3


def placed(proof: Proof, rows: Sequence[Sequence[Cell | Formula]]) -> Area:
    """Inputs whose single cells are to be referred to."""
    top = TOP + len(proof.inputs)
    return Area(top, 0, len(rows) + 1, proof.width, rectangle(proof.input(rows).value))


def rounded(value: Formula, printed: str) -> Formula:
    """To the printed digits, for a column whose rows are printed to different ones."""
    digits, cell = len(printed.partition(".")[2]), value.cell
    return Formula(f"ROUND({value.text},{digits})", round(cell, digits) if isinstance(cell, float) else NA)


def root(value: Formula) -> Formula:
    cell = value.cell
    return Formula(f"SQRT({value.text})", math.sqrt(cell) if isinstance(cell, float) and cell >= 0 else NA)


def refusal(result: Formula, start: str) -> Formula:
    """The word refused if the result is a message that begins so."""
    is_refused = isinstance(result.cell, str) and result.cell.startswith(start)
    test = f'LEFT({result.text},{len(start)})="{start}"'
    return Formula(f'IF({test},"refused","a vol")', "refused" if is_refused else "a vol")


def market_of(*ranges: Formula) -> Problem:
    """What a method is given for these inputs, for the steps that no worksheet function shows."""
    return Inputs([to_range(cells.value) for cells in ranges]).setup.problem


def _settings(period: str, option_day_count: str) -> Rows:
    chosen = {"conventions": "EUR-3M", "calendar": "weekends", "period": period, "fixed period": period}
    chosen |= {"fixed day count": "ACT/360", "reference date": "spot", "option expiry": "start"}
    chosen |= {"option day count": option_day_count}
    rows: Rows = [[key, value] for key, value in chosen.items()]
    return [["settings"], ["valuation date", TRADE], *rows, []]


def _readings(proof: Proof) -> tuple[Area, Formula]:
    """The curve of Table 7.1 on the 25th of every third month, a weekend or not; and the factor of spot.

    That table prints moved dates beside factors for the 25th. So each moved pillar lies further along the line in
    zero rates that joins the pillar before it to that factor.
    """
    rows = table("7.1")[1:]
    dates = [dt.date.fromisoformat(row["date"]) for row in rows]
    factors: Rows = [[row["tenor"], float(row["discount_factor"])] for row in rows]
    given = placed(proof, [["Table 7.1", "factor"], *factors])
    pillars = [given.at(i, 1) for i in range(1, len(rows) + 1)]
    days = [(date - TRADE).days for date in dates]
    for i, (row, date) in enumerate(zip(rows, dates, strict=True)):
        if row["tenor"].endswith("Y") and date.day != SPOT.day:
            read = days[i] - date.day + SPOT.day
            # A day's discount is exp(-rate), so a line in rates is a power of these.
            before, here = pillars[i - 1] ** (ONE / days[i - 1]), pillars[i] ** (ONE / read)
            reach = constant(days[i] - days[i - 1]) / (read - days[i - 1])
            pillars[i] = (before * (here / before) ** reach) ** days[i]
    blocks: Rows = [["settings"], ["valuation date", TRADE], ["conventions", "EUR-3M"], ["calendar", "none"]]
    blocks += [["spot lag", float((SPOT - TRADE).days)], ["interpolation", "linear zero"], [], ["curve"]]
    blocks += [["date", "discount factor"]]
    blocks += [[date, pillar] for date, pillar in zip(dates, pillars, strict=True)]
    return proof.working(lmm("BOOTSTRAP", proof.input(blocks))), pillars[0]


def quarterly_market(proof: Proof, option_day_count: str = "ACT/360", years: int = 20) -> tuple[Formula, Area]:
    """Gatarek's curve and caps, and that curve from the trade date. Moved dates get the factors of the 25th."""
    read, spot = _readings(proof)
    blocks = _settings("3M", option_day_count)
    blocks.insert(-1, ["curve day count", "ACT/360"])
    blocks += [["curve"], ["date", "discount factor"], [SPOT, spot]]
    for i in range(1, 4 * years + 1):
        date = SPOT.replace(SPOT.year + i // 4, 1 + 3 * (i % 4))
        blocks.append([date + dt.timedelta(7 - date.weekday()) * (date.weekday() > 4), read.at(i, FACTOR)])
    caps = [row for row in table("7.1") if row["cap_vol"] and quarters(row["tenor"]) <= 4 * years]
    blocks += [[], ["caps"], ["maturity", "vol"]]
    blocks += [[row["tenor"], float(row["cap_vol"])] for row in caps]
    return proof.input(blocks), read


def annual_market(option_day_count: str = "ACT/365F", years: int = 20, period: str = "1Y") -> Rows:
    """The yearly rows of Table 7.4, which chapters 8 to 10 start from."""
    rows = published("gatarek", "section_8_3_curve")[:years]
    factors: Rows = [[dt.date.fromisoformat(row["date"]), float(row["discount_factor"])] for row in rows]
    return [*_settings(period, option_day_count), ["curve"], ["date", "discount factor"], *factors, []]


def span(row: dict[str, str]) -> tuple[int, int]:
    return int(row["expiry_years"]), int(row["swap_years"])


def swaptions(wanted: Sequence[tuple[int, int]] | None = None) -> Rows:
    """Those quotes of Table 7.2, or all of them."""
    vols = {span(row): float(row["vol"]) for row in table("7.2")}
    kept = {key: vols[key] for key in wanted or vols}
    expiries, lengths = (sorted({key[axis] for key in kept}) for axis in (0, 1))
    rows: Rows = [[f"{expiry}Y", *(kept.get((expiry, length)) for length in lengths)] for expiry in expiries]
    return [["swaptions"], ["expiry", *(f"{length}Y" for length in lengths)], *rows]


def caplets(rows: Sequence[dict[str, str]], column: str, unit: float = 1) -> Rows:
    """Gatarek names a quarterly caplet by its payment, and a caplets block by its reset."""
    vols: Rows = [[str(Tenor(3 * quarters(row["tenor"]) - 3)), round(float(row[column]) / unit, 8)] for row in rows]
    return [["caplets"], ["expiry", "vol"], *vols]


def book_weights(proof: Proof, market: Formula) -> tuple[Formula, Area]:
    """A discount curve on which a swap has Gatarek's weights, and the annual curve that it comes from.

    Gatarek discounts its ACT/360 forwards over ACT/ACT years, and weighs each by the length of the year before.
    A swap's true weights are accrual times discount factor, so the factor here is Gatarek's weight over the accrual.
    """
    curve = proof.working(lmm("BOOTSTRAP", market, proof.input([["settings"], ["curve day count", "ACT/ACT"]])))
    years = range(1, len(curve.values))
    lengths = [curve.at(1, TIME), *(curve.at(i, TIME) - curve.at(i - 1, TIME) for i in years[1:])]
    growths: Rows = [[f"{i}Y", ONE + lengths[i - 1] * curve.at(i, FORWARD)] for i in years]
    listed = placed(proof, [["ACT/ACT year", "growth"], *growths])
    blocks: Rows = [["discount curve"], ["date", "discount factor"]]
    grown = 1.0
    for i in years:
        growth, start = listed.at(i, 1), curve.at(i - 1, FACTOR) if i > 1 else ONE
        grown *= growth.cell if isinstance(growth.cell, float) else math.nan
        product = Formula(f"PRODUCT({listed.at(1, 1).text}:{growth.text})", grown)
        accrual = (start / curve.at(i, FACTOR) - 1) / curve.at(i, FORWARD)
        blocks.append([curve.at(i, DATE).cell, lengths[max(i - 2, 0)] / product / accrual])
    return proof.input(blocks), curve


def check_matrix(proof: Proof, label: str, column: str, rows: list[dict[str, str]], ours: Floats, limit: float) -> None:
    """Compare a table of row, column and value, which counts from 1, with a matrix."""
    for row in rows:
        i, j, printed = row.values()
        proof.check(f"{label}, {i}, {j}", column, printed, constant(ours[int(i) - 1, int(j) - 1]), limit)
