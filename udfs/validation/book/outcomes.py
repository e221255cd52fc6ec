"""What is found of a book: its causes, and the outcome of each mark."""

from dataclasses import dataclass, field

import numpy as np

from .exposure import Implied
from .matching import Mark

AGREES, EXPLAINED, UNEXPLAINED, NOT_COMPARED = "agrees", "explained", "unexplained", "not compared"


@dataclass(eq=False)
class Cause:
    """`amounts` has, by mark, the part of their value less ours that it accounts for. `cells` are those to look at."""

    text: str
    cells: list[str] = field(default_factory=list)
    amounts: dict[Mark, float] = field(default_factory=dict)


@dataclass(eq=False)
class Outcome:
    """What was found of one mark. `value` is ours once its causes are allowed for, and `then` its tolerance then.

    `remark` is why it has no price, or a cause that would fit but could be chance. `flow` tells of the first of
    their cash flows that differs.
    """

    mark: Mark
    ours: float
    tolerance: float
    value: float
    then: float
    causes: list[Cause] = field(default_factory=list)
    remark: str = ""
    implied: Implied | None = None
    flow: str = ""

    @property
    def status(self) -> str:
        if np.isnan(self.ours):
            return NOT_COMPARED
        if abs(self.mark.number.value - self.ours) <= self.tolerance:
            return AGREES
        return EXPLAINED if abs(self.mark.number.value - self.value) <= self.then else UNEXPLAINED

    def blame(self, cause: Cause, amount: float) -> None:
        self.causes.append(cause)
        cause.amounts[self.mark] = float(amount)
