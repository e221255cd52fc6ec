"""What a swap pays along paths, period by period. A right to cancel it needs to know no more than this."""

from collections.abc import Callable, Mapping, Sequence
from typing import Protocol

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.numerics.arrays import Flags, Floats, Values
from lmm_xl.simulation.claims import Claims

from .payoff import ClaimValues


class SwapFlows(Protocol):
    """A swap's unpaid flows, as rows: first its coupons, and then its floating payments, each in order of date."""

    @property
    def claims(self) -> Mapping[str, Claims]:
        """What the flows are made of. `floating` and `annuity` are the floating leg's periods, without the spread."""

    @property
    def starts(self) -> Floats:
        """The point on which each row starts to accrue. A call cancels the rows that start on or after its date."""

    @property
    def coupon_count(self) -> int:
        """How many of the rows are coupons."""

    @property
    def tenors(self) -> tuple[Tenor, ...]:
        """The tenors of the swap rates that the coupons read. They may also read the floating rate."""

    def flows(self, observed: ClaimValues) -> Floats:
        """The deflated flows to the holder, per unit of notional, by row and path."""

    def slopes(self, observed: ClaimValues, weights: Values) -> ClaimValues:
        """The derivative of the sum of `weights` times the flows in each claim, with any jump smoothed.

        `weights` are by row and path, or broadcast to that. A claim that plays no part may be left out.
        """

    def running(self, observed: ClaimValues, times: Floats) -> Flags:
        """By time and path, False where it is known by then that the swap has reached its target, and so ended."""

    def controls(self) -> Callable[[ClaimValues], Sequence[Floats]]:
        """A function that gives control variates for the sum of the flows, each by path and with a mean of 0."""

    def state(self, observed: ClaimValues, times: Floats) -> Floats:
        """What later coupons remember of earlier ones, by variable, time and path. There may be no variables.

        `times` are the model's, in years. Each value depends only on claims that are observed by its time.
        """
