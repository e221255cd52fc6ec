"""Where the quotes do not settle a vol, and by how much it might then be off. That decides only which rows warn."""

from typing import NamedTuple

import numpy as np

from lmm_xl.diagnostics import Note
from lmm_xl.numerics.arrays import Floats

UNQUOTED = 0.1  # the share of a vol that is in doubt, well away from every quote


class Guess(NamedTuple):
    """A note, and for each option the share of its vol that the note is about."""

    note: Note
    shares: Floats


def past_ends(times: Floats, knots: Floats) -> Floats:
    """The share in doubt at times outside the quoted ones. It is whole at twice the last, or half the first."""
    times, knots = np.maximum(times, 1e-3), np.maximum(knots, 1e-3)
    return np.asarray(UNQUOTED * np.minimum(abs(np.log2(times / times.clip(knots[0], knots[-1]))), 1))


def past_strikes(distances: Floats, deviations: Floats, has_smile: bool) -> Floats:
    """The share in doubt at some distances from the quoted strikes, in the units of the standard deviations.

    Whoever quotes no smile expects a flat vol near the money, so there the first standard deviation is free.
    """
    far = np.minimum(distances / np.maximum(deviations, 1e-12), 5)
    return np.asarray(UNQUOTED * (far if has_smile else np.maximum(far - 1, 0)))
