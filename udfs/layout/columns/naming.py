"""A block's header in our own words, with its label column first."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from lmm_xl import LmmError

from ...cells.ranges import Cell, show
from ...cells.values import date_readings, is_number, label
from ...cells.words import split_qualifiers, squash
from ..block import Block
from ..vocabulary.blocks import instrument, is_fra
from ..vocabulary.headers import ASIDE, LABELS, QUOTE, WHEN, Column, axis, column, family, is_matrix
from ..vocabulary.instruments import INSTRUMENTS

Columns = list[Column | None]

_CORNERS = {"caps": "maturity", "caplets": "expiry", "swaptions": "expiry", "weights": "expiry", "correlation": "reset"}
_CORNERS |= {"history": "date", "smiles": "expiry"}
_PILLAR_VALUES = ("discount factor", "zero rate", "forward")


def select(block: Block, order: Sequence[int]) -> Block:
    """These columns, in this order."""
    if list(order) == list(range(len(block.header))):
        return block
    return replace(
        block,
        header=tuple(block.header[c] for c in order),
        rows=tuple(tuple(row[c] for c in order) for row in block.rows),
        address=lambda row, column: block.address(row, order[column]),
    )


def spelt(word: str, qualifiers: Sequence[str]) -> str:
    return "".join([word, *(f" ({qualifier})" for qualifier in dict.fromkeys(qualifiers))])


def name_columns(block: Block, compounding: str, notes: list[str]) -> Block:
    """Where two columns could be the zero rate, `compounding` picks one."""
    if block.name == "history":
        if dated := [c for c, cell in enumerate(block.header) if date_readings(cell)]:
            cause = "its dates run along the top. Transpose it" if len(dated) > 1 else "it has no header row. Add one"
            raise LmmError(f"{cause}: date, then the tenors, with a day on each row.", block.name)
        block = replace(block, header=tuple(map(_history_header, block.header)))
    columns = [column(block.name, cell) for cell in block.header]
    if is_matrix(block.name):
        columns = _matrix(block, columns, notes)
    elif family(block.name) == "curve":
        columns = _curve(block, columns)
    else:
        columns = [_as(each, "end" if _holds_dates(block, c) else "", WHEN) for c, each in enumerate(columns)]
    columns = _one_of_each(block, columns, compounding)
    header = list(block.header)
    for c, each in enumerate(columns):
        if each and each.word != ASIDE and not each.exact:
            header[c] = spelt(each.word, (*each.qualifiers, *filter(None, [each.side])))
            if block.header[c] is not None and not each.side:
                notes.append(f"{block.name}: the column under {show(block.header[c])} is read as {header[c]}.")
        elif each is None and (other := column(block.name, header[c])) and other.word != ASIDE:
            header[c] = f"{header[c]}: not used"  # so that no later step takes it for its synonym
    words = [each.word if each else "" for each in columns]
    order = list(range(len(header)))
    if is_matrix(block.name):
        order = [c for c in order if words[c] != ASIDE and (header[c] is not None or _is_used(block, c))]
    labels = [c for c in order if words[c] in LABELS and (words[c] == "trade" or block.name != "trades")]
    first = next((c for c in labels if words[c] == "instrument"), labels[0] if labels else None)
    order = order if first is None else [first, *(c for c in order if c != first)]
    return select(replace(block, header=tuple(header)), order)


def _history_header(cell: Cell) -> Cell:
    """`ON` as `1D`, and `Swap 5Y` as `5Y (swap)`."""
    bare, qualifiers = split_qualifiers(cell)
    if squash(bare) in ("on", "o/n", "overnight"):
        return spelt("1D", qualifiers)
    words = re.split(r"[\s_]+", bare) if isinstance(bare, str) else []
    for name, tenor in (words, words[::-1]) if len(words) == 2 else ():
        if (kind := instrument(name)) == "FRA" and is_fra(tenor):
            return spelt(tenor, qualifiers)
        if axis(tenor) == "tenor" and kind in ("deposit", "swap"):
            # Euribor 5Y is a swap.
            return spelt(tenor, (kind if squash(name).startswith(("dep", "swap", "irs")) else "par", *qualifiers))
    return cell


def _as(each: Column | None, word: str, *was: str) -> Column | None:
    """The column under another word, or under none, if it has one of these."""
    if each is None or each.word not in was or each.word == word:
        return each
    return replace(each, word=word, exact=False) if word else None


def _is_used(block: Block, c: int) -> bool:
    return any(row[c] is not None for row in block.rows)


def _holds_dates(block: Block, c: int) -> bool:
    return all(date_readings(row[c]) for row in block.rows if row[c] is not None) and _is_used(block, c)


def _counts_rows(block: Block, c: int) -> bool:
    return len(block.rows) > 2 and all(row[c] == index for index, row in enumerate(block.rows, 1))


def _curve(block: Block, columns: Columns) -> Columns:
    words = {each.word for each in columns if each}
    expected = block.name.startswith("expected")
    if not expected and words & {"rate", QUOTE} and ("instrument" in words or block.holds in INSTRUMENTS):
        columns = [_as(each, "rate", QUOTE) for each in columns]
        whens = [c for c, each in enumerate(columns) if each and each.word in (WHEN, "time", "date")]
        tenors = [c for c in whens if not _holds_dates(block, c)] or whens
        chosen = [] if "tenor" in words else tenors
        return [
            _as(each, "tenor", WHEN, "time", "date") if c in chosen else _as(each, "", WHEN)
            for c, each in enumerate(columns)
        ]
    # The title says what a bare rate or value is.
    promised = block.holds if block.holds in _PILLAR_VALUES and block.holds not in words else ""
    columns = [_as(each, promised, QUOTE, *(["rate"] if promised else [])) for each in columns]
    return [
        _as(each, "date" if _holds_dates(block, c) else "time", WHEN, "tenor")
        if each and each.word in (WHEN, "tenor")
        else each
        for c, each in enumerate(columns)
    ]


def _matrix(block: Block, columns: Columns, notes: list[str]) -> Columns:
    kind, header = family(block.name), block.header
    labels = [c for c, each in enumerate(columns) if each and each.word in LABELS]
    quotes = [c for c, each in enumerate(columns) if (each.word != ASIDE if each else c and axis(header[c]))]
    if labels:
        corner = next((c for c in labels if (each := columns[c]) and each.word != WHEN), labels[0])
    else:
        if axis(header[0]) and header[0] != 0:
            wanted = "vol" if kind in ("caps", "caplets") else "the tenors"
            raise LmmError(f"it has no header row. Add one: {_CORNERS[kind]}, then {wanted}.", block.name)
        if kind in ("caps", "caplets") and "strike" in str(header[0]).lower()[:6]:
            raise LmmError("the strikes run down the side. Transpose it, so that they run along the top.", block.name)
        before = range(quotes[0] if quotes else 1)
        corner = next((c for c in reversed(before) if any(axis(row[c]) for row in block.rows)), 0)
        if columns[corner] and corner in quotes:
            raise LmmError(f"it has no column of labels. Add one, headed {_CORNERS[kind]}.", block.name)
        if re.search(r"\b(month|mth|week|day|end|pay)", str(header[corner]).lower()):
            raise LmmError(f"{show(header[corner])} is not known. Head tenors like 6M with {_CORNERS[kind]}.", kind)
        columns[corner] = Column(WHEN, split_qualifiers(header[corner])[1])
    if (each := columns[corner]) and each.word == WHEN:
        columns[corner] = _as(each, _CORNERS[kind], WHEN)
        if block.name == "caplets" and labels:
            notes.append(
                f"Warning: caplets: {show(header[corner])} is read as the start of each period, not its end. "
                "If that is right, head the column expiry."
            )
        elif kind == "swaptions":
            notes.append(f"{block.name}: the rows are read as expiries.")
    is_list = len(labels) == 2 and (kind == "smiles" or (kind == "swaptions" and not any(map(axis, header))))
    for c, each in enumerate(columns):
        if is_list and each and each.word == WHEN:
            columns[c] = _as(each, "expiry" if "tenor" in {k.word for k in columns if k} else "tenor", WHEN)
        elif c in labels and c != corner and not is_list:
            columns[c] = Column(ASIDE) if not any(is_number(row[c]) for row in block.rows) or c < max(quotes) else None
        elif each is None and not axis(header[c]) and c != corner:
            is_text = not any(is_number(row[c]) for row in block.rows)
            if is_text or _counts_rows(block, c):
                columns[c] = Column(ASIDE)
        if (found := columns[c]) and found.word == ASIDE and _is_used(block, c):
            notes.append(f"{block.name}: the column under {show(header[c])} is not used.")
    return columns


def _one_of_each(block: Block, columns: Columns, compounding: str) -> Columns:
    """Our own word outranks a synonym, and a mid outranks another quote."""

    def key(each: Column) -> tuple[str, str]:
        return each.word, each.side.replace("mid", "")

    def rank(each: Column) -> tuple[bool, ...]:
        agrees = {"zero rate": compounding, "forward": "simple"}.get(each.word) in each.qualifiers
        return agrees, each.exact, each.side == "mid"

    counts = Counter(key(each) for each in columns if each and each.word != ASIDE)
    for repeated in (each for each, count in counts.items() if count > 1):
        rivals = {c: each for c, each in enumerate(columns) if each and key(each) == repeated}
        best = [c for c, each in rivals.items() if rank(each) == max(map(rank, rivals.values()))]
        is_spare = repeated[0] in _PILLAR_VALUES[1:] and ("discount factor", "") in counts
        if len(best) > 1 and not is_spare and (repeated[0] != "trade" or rivals[best[0]].exact):
            first, second = (label(block.header[c]) for c in best[:2])
            raise LmmError(
                f"there are two columns for the {repeated[0]}, '{first}' and '{second}'. Keep or rename one.",
                block.name,
            )
        if repeated[0] == "rate" and any(row[best[0]] is None and any(row[c] for c in rivals) for row in block.rows):
            first, second = (label(block.header[c]) for c in list(rivals)[:2])
            raise LmmError(f"its quotes are split over '{first}' and '{second}'. Put them in one column.", block.name)
        kept = None if len(best) > 1 and is_spare else best[0]
        columns = [None if c in rivals and c != kept else each for c, each in enumerate(columns)]
    return columns


def is_read(name: str, header: Cell) -> bool:
    """Whether the cells under a header that `name_columns` gave are numbers, tenors or dates."""
    each = column(name, header)
    if each is None:
        return is_matrix(name) and bool(axis(header) or (name == "history" and is_fra(split_qualifiers(header)[0])))
    return each.word not in (ASIDE, "trade", "product", "side", "instrument")
