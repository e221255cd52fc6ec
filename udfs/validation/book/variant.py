"""One way in which they may have valued a trade."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lmm_xl.numerics.arrays import Floats
from lmm_xl.products.terms import Terms

from .valuation import Valuation


@dataclass(frozen=True, eq=False)
class Variant:
    """It has other `terms`, or adds `move` to our value, or multiplies that by `factor`.

    `term` names the blotter's column to look at. A `habit` is what a system may do to every trade of the kind, and
    its `text` names nothing of this trade.
    """

    text: str
    term: str = ""
    terms: Terms | None = None
    move: float = 0.0
    factor: float = 1.0
    habit: bool = False


def moves(valuation: Valuation, variants: Sequence[tuple[int, Variant]]) -> Floats:
    """What each variant adds to the value of its trade, apart from any factor. NaN if it makes no valid trade."""
    found = np.array([variant.move for _, variant in variants])
    rebooked = {i: variant.terms for i, (_, variant) in enumerate(variants) if variant.terms}
    if rebooked:
        owners = [variants[i][0] for i in rebooked]
        found[list(rebooked)] = valuation.values_of(list(rebooked.values())) - valuation.values[owners]
    return found
