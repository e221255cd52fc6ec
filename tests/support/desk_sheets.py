"""The sample markets, laid out and typed as people have them."""

import datetime as dt
from itertools import zip_longest

from lmm_xl_udfs.blocks.inputs import Inputs
from lmm_xl_udfs.cells.ranges import rectangle, to_range
from support.markets import sample

TITLES = {
    "settings": ["Settings", "Assumptions"],
    "curve": ["CURVE", "Yield curve", "Yield Curve 31 Dec"],
    "caps": ["Cap volatilities", "ATM cap vols", "Cap/Floor vols"],
    "caplets": ["Caplet vols", "Caplet volatilities"],
    "swaptions": ["Swaption vols", "ATM swaption volatility matrix"],
}
SYNONYMS = {
    "instrument": ["Type", "Instrument"],
    "tenor": ["Term", "Maturity"],
    "rate (%)": ["Mid (%)", "Quote", "rate_pct", "Rate %", "Rate [%]"],
    "date": ["Maturity", "Pillar date"],
    "discount factor": ["DF", "Discount"],
    "maturity": ["Maturity:", "Cap maturity"],
    "vol": ["Volatility", "ATM vol", "Implied vol"],
    "expiry": ["Option expiry", "EXPIRY"],
    "deposit": ["Depo", "Cash", "JIBAR"],
    "swap": ["IRS", "Swaps"],
}


def reading(*ranges):
    inputs = Inputs([to_range(rows) for rows in ranges])
    quotes = [(q.instrument, q.start, q.length, q.strike, q.vol) for q in inputs.market.all_quotes]
    return inputs.market.timeline.valuation_date, inputs.market.curves.projection.log_discounts.tolist(), quotes


def trimmed(rows):
    width = max(i for row in rows for i, cell in enumerate(row) if cell is not None) + 1
    return [row[:width] for row in rectangle(rows)]


def beside(left, right, gap=1, drop=0):
    left = rectangle(trimmed(left))
    blank = [None] * len(left[0])
    return [[*(a or blank), *[None] * gap, *(b or [])] for a, b in zip_longest(left, [[]] * drop + right)]


def tables(market):
    """Each block's rows, without its name."""
    found = {name: sample(market, name)[1:-1] for name in TITLES}
    return {name: trimmed(rows) for name, rows in found.items() if rows}


def typed(cell, mark=".", dates="%Y-%m-%d"):
    if isinstance(cell, float):
        return f"\N{NO-BREAK SPACE}{cell!r}".replace(".", mark)
    return cell.strftime(dates) if isinstance(cell, dt.date) else cell


def with_column(rows, index, header, cell):
    return [[*row[:index], cell(r) if r else header, *row[index:]] for r, row in enumerate(rows)]


def afresh(name, rows, random):
    """One block with a random choice of the liberties that leave its meaning as it is."""

    def maybe():
        return random.random() < 0.3

    title = [random.choice([name, *TITLES[name]])]
    if name == "settings":
        return [title, *[["Setting", "Value"]] * maybe(), *random.sample(rows, len(rows))]
    if maybe():
        rows = [[random.choice(SYNONYMS.get(cell, [cell])) for cell in row] for row in rows]
    if maybe():
        rows = [rows[0], *random.sample(rows[1:], len(rows) - 1)]
    if maybe():
        first = int(name == "swaptions")
        order = [0] * first + random.sample(range(first, len(rows[0])), len(rows[0]) - first)
        rows = [[row[c] for c in order] for row in rows]
    if maybe():
        header = random.choice(["Comment", "Source"])
        rows = with_column(rows, random.randint(0, len(rows[0])), header, lambda r: random.choice(["broker", None]))
    if maybe():
        rows = with_column(rows, random.randint(1, len(rows[0]) - 1), None, lambda r: None)
    if maybe():
        rows = with_column(rows, 0, random.choice(["No.", "#"]), float)
    if maybe():
        at = random.randint(2, len(rows) - 1)
        rows = [*rows[:at], *random.choice([[[]], [[], ["Long end"]]]), *rows[at:]]
    if random.random() < 0.15:
        return [[], *rows]
    return [title, *[["Source: the desk"]] * maybe(), *[[]] * maybe(), *rows]


def sheet(market, random):
    mark, dates = random.choice(".,"), random.choice(["%d/%m/%Y", "%m/%d/%Y", "%d-%b-%y", "%B %d, %Y"])
    parts = [afresh(name, rows, random) for name, rows in tables(market).items()]
    if random.random() < 0.4:
        parts = [[[typed(cell, mark, dates) for cell in row] for row in part] for part in parts]
    random.shuffle(parts)
    while len(parts) > 1:
        first, second = parts.pop(), parts.pop(0)
        side_by_side = beside(first, second, random.randint(1, 3), random.randint(0, 3))
        parts.append(random.choice([side_by_side, [*first, *[[]] * random.randint(1, 3), *second]]))
    margin = [None] * random.randint(0, 2)
    return [*[["Market data for the desk"], []] * random.randint(0, 1), *([*margin, *row] for row in parts[0])]
