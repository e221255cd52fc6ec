"""What the engine says besides its numbers: errors, notes, and the defaults that it chose.

All of it is data. Code decides by a note's level and subject, and never by its words.
"""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from enum import Enum, StrEnum, auto
from typing import NamedTuple, TypeVar

T = TypeVar("T")


class BlockId(StrEnum):
    """The parts of an input, and of a calibration's result."""

    SETTINGS = "settings"
    CURVE = "curve"
    DISCOUNT_CURVE = "discount curve"
    FIXINGS = "fixings"
    HOLIDAYS = "holidays"
    CAPLETS = "caplets"
    CAPS = "caps"
    SWAPTIONS = "swaptions"
    SMILES = "smiles"
    WEIGHTS = "weights"
    SPREAD_OPTIONS = "spread options"
    CORRELATION = "correlation"
    HISTORY = "history"
    TRADES = "trades"
    SCHEDULES = "schedules"
    SCENARIOS = "scenarios"
    MODEL = "model"
    FIT = "fit"


class Hint(Enum):
    """A tool that takes the user further. The engine only names it: cells and Python each say how to reach it."""

    VIEW_VOLS = auto()
    VIEW_CORRELATION = auto()
    REPRICE = auto()
    TWO_CURVES = auto()
    REPAIR_CORRELATION = auto()
    FIT_CORRELATION = auto()
    WHOLE_MODEL = auto()  # a stored model is damaged
    WIDER_MODEL = auto()  # it has lost columns
    LONGER_MODEL = auto()  # it has lost its last rows


class LmmError(ValueError):
    """Something cannot be computed. The message gives the cause and the remedy, and `place` says where."""

    def __init__(self, message: str, place: str = "", hint: Hint | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.place = place
        self.hint = hint

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message

    def at(self, place: str) -> "LmmError":
        """A copy of the error that has this place, unless it has its own."""
        return LmmError(self.message, self.place or place, self.hint)


class located:
    """Give a place to any error raised inside that has none yet."""

    def __init__(self, place: str) -> None:
        self._place = place

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, LmmError):
            error.place = error.place or self._place


class Level(StrEnum):
    """A warning casts doubt on a number. Information says how the number was made."""

    INFO = "info"
    WARNING = "warning"


class Span(NamedTuple):
    """A stretch of time, in years from today. As a subject's item, it is the rates or the vols of those years."""

    start: float = 0.0
    end: float = math.inf


@dataclass(frozen=True)
class Subject:
    """What a note is about: a block, or one item of it.

    `item` is an id, such as a quote's id or a setting's name. `label` is only for display, and defaults to the block's
    name. An empty one suits a note that stands beside its subject, as in a trade's row.
    """

    block: str
    item: Hashable = None
    label: str | None = None

    def __str__(self) -> str:
        return str(self.block) if self.label is None else self.label


def setting(name: str) -> Subject:
    """The subject of a note about one setting. The note's text names the setting itself."""
    return Subject(BlockId.SETTINGS, name)


@dataclass(frozen=True)
class Note:
    """One thing that the user should know about a result. It reads as `Warning: subject: text`."""

    level: Level
    subject: Subject
    text: str
    hint: Hint | None = None

    def __hash__(self) -> int:
        return hash(self.text)  # a string keeps its hash, and each row's notes are sifted for repeats several times

    @property
    def is_warning(self) -> bool:
        """Whether it casts doubt on a number."""
        return self.level is Level.WARNING

    def __str__(self) -> str:
        return ": ".join(filter(None, ("Warning" if self.is_warning else "", str(self.subject), self.text)))


def info(subject: Subject | str, text: str, hint: Hint | None = None, *, warn: bool = False) -> Note:
    """A note on how a number was made, or a warning if `warn` is true. A subject that is a string is a block's id."""
    about = subject if isinstance(subject, Subject) else Subject(subject)
    return Note(Level.WARNING if warn else Level.INFO, about, text, hint)


def warning(subject: Subject | str, text: str, hint: Hint | None = None) -> Note:
    """A note that casts doubt on a number. A subject that is a string is a block's id."""
    return info(subject, text, hint, warn=True)


def warnings_first(notes: Iterable[Note]) -> list[Note]:
    """Each note once, with the warnings ahead of the rest, and otherwise in the order given."""
    return sorted(dict.fromkeys(notes), key=lambda note: not note.is_warning)


def warnings_in(notes: Iterable[Note]) -> list[Note]:
    """The warnings among some notes, each once."""
    return [note for note in dict.fromkeys(notes) if note.is_warning]


@dataclass
class Log:
    """The notes that are left on the way to a result, and the defaults that were used, by the setting's name."""

    notes: list[Note] = field(default_factory=list)
    defaults: dict[str, object] = field(default_factory=dict)

    def add(self, *notes: Note) -> None:
        """Keep these notes."""
        self.notes += notes

    def extend(self, other: "Log") -> None:
        """Keep another log's notes and defaults too."""
        self.notes += other.notes
        self.defaults.update(other.defaults)

    def chosen(self, name: str, given: T | None, default: T) -> T:
        """The user's value of a setting, or else the default, which is then recorded."""
        if given is not None:
            return given
        self.defaults[name] = default
        return default
