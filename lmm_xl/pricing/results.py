"""What every engine gives for a trade."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from lmm_xl.diagnostics import Note
from lmm_xl.numerics.arrays import Floats
from lmm_xl.simulation.estimates import Estimate

from .exercise.rules import Rule


@dataclass(frozen=True)
class Price:
    """One trade's value today, for its notional, and how it was found.

    `engine` is the one that gave it, and `strike` the one that was used, in decimals. Of a simulation, `paying_paths`
    is the effective number of paths that carry the time value, `heavy_tailed` says that the terminal measure
    understates the error, and `steps` is the most time steps in a period. Of a Bermudan, `exercises` maps the start of
    each swap, as a point on the timeline, to the probability of exercise into it. `notes` are only those that the
    engine left: `notes.price_notes` gives all that should be shown.

    `flows` splits the engine's value, per unit of notional and before control variates: a strip's by leg and unpaid
    period, and a Bermudan's by exercise date. `time_value` is that of an option which is priced off the quotes.
    `matched` says that the model was rescaled to the trade's own Europeans, most of them at the strikes that it wants.

    A cancellable swap has `exercises` by call date, and a value `without_call`. If its coupons are not fixed, its
    `flows` are those without the call, and then what the call adds to each.
    """

    estimate: Estimate
    engine: str
    strike: float | None
    paying_paths: int = 0
    heavy_tailed: bool = False
    steps: int = 0
    upper_bound: Estimate | None = None
    exercises: Mapping[float, float] = field(default_factory=dict)
    rule: Rule | None = None
    notes: Sequence[Note] = ()
    flows: Floats | None = field(default=None, compare=False)
    time_value: float | None = None
    matched: bool = False
    without_call: float | None = None
