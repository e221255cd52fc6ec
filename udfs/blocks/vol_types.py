"""Whether a block's vols are lognormal, normal or shifted, and by how much each is shifted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from lmm_xl import LmmError
from lmm_xl.conventions.markets import MARKETS
from lmm_xl.diagnostics import Note, Subject, info, warning
from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl.market.vanilla.quotes import Quote

from ..cells.qualifiers import VOL_WORDS, check_qualifiers, qualifier_words
from ..cells.ranges import Cell
from ..cells.units import LOGNORMAL_VOL, NORMAL_VOL, SHIFT, Entry, declared_unit, read_quantities
from ..cells.values import label, parse_number
from ..cells.words import heading, split_qualifiers, squash
from ..layout.block import Block
from ..settings.catalogue import Settings
from .vol_values import as_quoted

FIRST_YEAR_IN_DOUBT = 2012  # with rates near zero, screens moved to normal and shifted vols

Labels = tuple[str | float | None, str | float | None]  # an expiry and a tenor as quoted; None stands for any
Shifts = dict[Labels, float]


def default_vol_type(settings: Settings) -> VolType | None:
    """That of a block which names none. A `shift` alone leaves it in doubt, as does an overnight market."""
    if "vol type" not in settings.given and (_is_overnight(settings) or settings.given.get("shift")):
        return None
    return _named_type(settings.given.get("vol type", "lognormal"), settings)


def _is_overnight(settings: Settings) -> bool:
    return MARKETS[settings.given.get("conventions", "simple")].arrears


def _named_type(name: str, settings: Settings) -> VolType:
    return VolType(name == "normal", settings.given.get("shift", 0.0) if name == "shifted" else 0.0)


def _words(block: Block) -> list[str]:
    return qualifier_words([*block.qualifiers, *(word for cell in block.header for word in split_qualifiers(cell)[1])])


def type_in_brackets(block: Block) -> str | None:
    """The vol type that a block's own title or headers name."""
    names = {VOL_WORDS[word] for word in _words(block) if word in VOL_WORDS}
    if len(names) > 1:
        raise LmmError("it has two vol types. Keep one of (lognormal), (normal) and (shifted).", block.name)
    return names.pop() if names else None


@dataclass(frozen=True)
class VolTyping:
    """What the input says of one block's vol type. `is_mixed` is whether some block is marked normal or shifted."""

    block: Block
    settings: Settings
    shifts: Shifts
    is_mixed: bool

    def settle(self, vols: Sequence[Entry], notes: list[Note]) -> VolType:
        """The type of these vols: as stated, or as their size proves, or else lognormal, with a warning if in doubt."""
        block, given = self.block, self.settings.given
        name = type_in_brackets(block) or given.get("vol type")
        if any(self.shifts.values()) and name != "normal":
            return self._by_own_shifts(name)
        if given.get("shift") and any(word.startswith("black") for word in _words(block)):
            raise LmmError("with a 'shift', (Black) could mean two things. Write (lognormal) or (shifted).", block.name)
        if name == "shifted" and "shift" not in given and not self.shifts:
            is_stripping = "capletvol" in map(heading, block.header)
            remedy = "Give the settings of the stripping" if is_stripping else "Set it, or add a column headed shift"
            raise LmmError(f"the vols are shifted, but 'shift' is not set. {remedy}.", block.name)
        return _named_type(name, self.settings) if name else self._unstated(vols, notes)

    def _by_own_shifts(self, name: str | None) -> VolType:
        """`with_shifts` gives each quote its own shift afterwards."""
        if name == "lognormal" and not any(word.startswith("black") for word in _words(self.block)):
            raise LmmError("it has shifts, but its vols are called lognormal. Call them shifted.", self.block.name)
        if "shift" in self.settings.given and set(self.shifts.values()) != {self.settings.given["shift"]}:
            raise LmmError(
                "its shifts differ from the setting 'shift'. Keep one; to shift the model, set 'model shift'.",
                self.block.name,
            )
        return VolType(shift=max(self.shifts.values()))

    def _unstated(self, vols: Sequence[Entry], notes: list[Note]) -> VolType:
        given, subject = self.settings.given, Subject(self.block.name, "vol type")
        is_recent = "valuation date" in given and given["valuation date"].year >= FIRST_YEAR_IN_DOUBT
        if _must_be_normal(vols, is_recent):
            notes.append(info(subject, "with no 'vol type', vols of this size are read as normal."))
            return VolType(normal=True)
        if given.get("shift"):
            raise LmmError("'shift' is set, but not 'vol type'. Set that to shifted, normal or lognormal.", "settings")
        if _is_overnight(self.settings):
            raise LmmError(
                f"{given['conventions']} vols are quoted in more than one way. Set 'vol type' to normal, "
                "lognormal or shifted, or put that in brackets after the block's name.",
                self.block.name,
            )
        if vols and (is_recent or self.is_mixed):
            text = "the vols are read as lognormal, but could be normal or shifted. Set 'vol type'."
            notes.append(warning(subject, text))
        return _named_type(self.settings.get("vol type", "lognormal"), self.settings)

    def with_shifts(self, quotes: Sequence[Quote]) -> list[Quote]:
        """The block's quotes, each with the shift that stands beside it."""
        if not self.shifts:
            return list(quotes)
        return [quote if quote.vol_type.normal else self._shifted(quote) for quote in quotes]

    def _shifted(self, quote: Quote) -> Quote:
        keys = (quote.expiry, quote.tenor), (quote.expiry, None), (None, quote.tenor)
        shifts = {self.shifts[key] for key in keys if key in self.shifts}
        if len(shifts) != 1:
            cause = "it has two different shifts. Keep one." if shifts else "it has no shift, and others do. Add one."
            raise LmmError(cause, quote.place)
        if quote.follows_money and shifts != {quote.vol_type.shift}:
            raise LmmError("its shift differs from that of the vol at the money. Correct one.", quote.place)
        return replace(quote, vol_type=VolType(shift=shifts.pop()))


def _must_be_normal(vols: Sequence[Entry], is_recent: bool) -> bool:
    """Only normal vols are quoted in basis points. In a recent market, so are decimals too small to be lognormal."""
    numbers = [(entry, number) for entry in vols if (number := parse_number(entry.cell))]
    in_bp = [squash(e.cell).endswith(("bp", "bps")) if has_unit else e.unit == "bp" for e, (_, has_unit) in numbers]
    if not numbers or not (all(in_bp) or is_recent):
        return False
    scales = {"bp": 1e-4, "%": 1.0}  # a small number under (%) may be a lognormal vol in a cell formatted as percent
    largest = max(number * (1 if has_unit else scales.get(e.unit or "", 1)) for e, (number, has_unit) in numbers)
    return NORMAL_VOL.doubtful < largest <= (NORMAL_VOL.decimals_to if all(in_bp) else LOGNORMAL_VOL.doubtful)


def split_shifts(block: Block, notes: list[Note]) -> tuple[Block, Shifts]:
    """The block without its column or its row headed `shift`, and those shifts, as decimals."""
    words, found = [heading(cell) for cell in block.header], []
    if "shift" in words:
        column = words.index("shift")
        block.use(column)
        unit = _unit(block, block.header[column])
        for row in (row for row in block.rows if row[column] is not None):
            named = {word: cell for word, cell in zip(words, row, strict=True) if word in _AXES}
            place = ", ".join((block.name, *map(label, named.values()), "shift"))
            found.append((_labels(named), Entry(row[column], place, unit)))
        block = block.select([c for c in range(len(words)) if c != column])
    if block.name == "swaptions" and (rows := [row for row in block.rows if heading(row[0]) in ("shift", "shifts")]):
        across = "expiry" if words[0] == "tenor" else "tenor"
        for row in rows:
            for header, cell in zip(block.header[1:], row[1:], strict=True):
                if cell is not None:
                    entry = Entry(cell, f"{block.name}, shift, {label(header)}", _unit(block, row[0]))
                    found.append((_labels({across: split_qualifiers(header)[0]}), entry))
        block = replace(block, rows=tuple(row for row in block.rows if row not in rows))
    return block, _read_shifts(block, found, notes)


_AXES = ("expiry", "tenor", "maturity")


def _labels(named: dict[str, Cell]) -> Labels:
    """A cap's maturity is its quote's tenor."""
    expiry, tenor = named.get("expiry"), named.get("tenor", named.get("maturity"))
    return None if expiry is None else as_quoted(expiry), None if tenor is None else as_quoted(tenor)


def _unit(block: Block, header: Cell) -> str | None:
    qualifiers = split_qualifiers(header)[1]
    check_qualifiers(qualifiers, f"{block.name}, shift")
    return declared_unit(qualifiers)


def _read_shifts(block: Block, found: Sequence[tuple[Labels, Entry]], notes: list[Note]) -> Shifts:
    shifts: Shifts = {}
    values = read_quantities([entry for _, entry in found], SHIFT, block.name, notes)
    for (labels, entry), shift in zip(found, values, strict=True):
        if not 0 <= shift <= SHIFT.most:
            raise LmmError(f"a shift of {shift:.2%} is not likely. Give one from 0 to 50%.", entry.place)
        if shifts.setdefault(labels, shift) != shift:
            raise LmmError("this option has two different shifts. Keep one.", entry.place)
    return shifts
