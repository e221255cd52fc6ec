"""A coupon formula as a tree."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Final

from lmm_xl.conventions.tenor import Tenor

Name = str | Tenor  # a tenor stands for the swap rate of that length
NUMBER: Final = "number"
NAME: Final = "name"
RATE, STRIKE, PREVIOUS, PAID, PREVIOUS_RATE = NAMES = ("RATE", "STRIKE", "PREVIOUS", "PAID", "PREVIOUS_RATE")
DAYS_IN = "DAYS_IN"
COMPARISONS = ("<", "<=", ">", ">=", "=", "<>")
CONDITIONS = (*COMPARISONS, "AND", "OR", "NOT")


@dataclass(frozen=True)
class Node:
    """A `number`, a `name`, or an operator or function `op` of some `args`. `is_bare` marks a number with no unit."""

    op: str
    args: tuple["Node", ...] = ()
    number: float = 0.0
    name: Name = ""
    is_bare: bool = False

    def walk(self) -> Iterator["Node"]:
        """This node and all below it."""
        yield self
        for arg in self.args:
            yield from arg.walk()

    @property
    def names(self) -> list[Name]:
        """The names that it reads, in order."""
        return list(dict.fromkeys(node.name for node in self.walk() if node.op == NAME))

    @property
    def rates(self) -> list[Name]:
        """The floating rate and the swap rates, as far as it reads them."""
        return list(dict.fromkeys(RATE if name == PREVIOUS_RATE else name for name in self.names if _is_fixing(name)))

    @property
    def tenors(self) -> tuple[Tenor, ...]:
        """Those of the swap rates that it reads."""
        return tuple(name for name in self.names if isinstance(name, Tenor))

    @property
    def daily_rates(self) -> list[Name]:
        """The rates that it reads on every day of a period: those in the first argument of a DAYS_IN."""
        names = (name for node in self.walk() if node.op == DAYS_IN for name in node.args[0].names)
        return list(dict.fromkeys(filter(is_rate, names)))

    @property
    def resets_range(self) -> bool:
        """Whether a bound of a DAYS_IN is set from a rate."""
        return any(arg.rates for node in self.walk() if node.op == DAYS_IN for arg in node.args[1:])

    @property
    def period_rates(self) -> list[Name]:
        """The rates that it reads once in a period."""
        if self.op == NAME:
            return [self.name] if is_rate(self.name) else []
        return list(dict.fromkeys(name for arg in self.args[self.op == DAYS_IN :] for name in arg.period_rates))


def _is_fixing(name: Name) -> bool:
    return is_rate(name) or name == PREVIOUS_RATE


def is_rate(name: Name) -> bool:
    """Whether a name is that of the floating rate or of a swap rate."""
    return name == RATE or isinstance(name, Tenor)
