"""The curve that reprices every instrument.

All pillars are solved at once, by Newton's method: under the smooth interpolations a later pillar moves earlier
cash flows, so a solution one pillar at a time would not reprice.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import LmmError, located
from lmm_xl.numerics.arrays import Floats

from .curve import TIME_TOLERANCE, Curve, Scheme
from .instruments import Coupons, Instrument
from .interpolation import INTERPOLATIONS

REPRICING_TOLERANCE = 1e-11

Errors = Callable[[Floats, str], Floats]


def bootstrap(
    timeline: Timeline, instruments: Sequence[Instrument], scheme: Scheme, discounting: Curve | None = None
) -> Curve:
    """The curve that reprices every instrument, with a pillar at each one's last payment.

    With `discounting`, the new curve only projects forwards.
    """
    ordered = sorted(instruments, key=lambda instrument: instrument.pillar)
    pillars = timeline.curve_time(np.array([instrument.pillar for instrument in ordered]))
    for (first, earlier), (second, later) in pairwise(zip(ordered, pillars, strict=True)):
        if later - earlier < TIME_TOLERANCE:
            raise LmmError(f"it ends on the same date as {first.label}. Keep one of the two.", second.label)
        if first.pillar >= second.floating.points[-1]:  # its own pillar would not move its rate
            raise LmmError(f"it ends within its payment lag of {first.label}. Keep one of the two.", second.label)
    if discounting is not None:
        with located(ordered[-1].label):
            discounting.discount(pillars[-1])
    errors = _pricer(timeline, ordered, pillars, scheme.compounding, discounting)

    logs = -np.cumsum(np.diff(pillars, prepend=0) * [instrument.rate for instrument in ordered])
    with np.errstate(all="ignore"):
        # The local scheme converges from afar, and leaves the others little to do.
        for interpolation in dict.fromkeys(["log-linear", scheme.interpolation]):
            logs = _solve(errors, logs, interpolation)
        missed = np.nan_to_num(abs(errors(logs, scheme.interpolation)), nan=np.inf)
    if missed.max() > REPRICING_TOLERANCE:
        raise LmmError(
            "no curve with positive discount factors reprices this quote with the others. Check it and its neighbours.",
            ordered[int(missed.argmax())].label,
        )
    return Curve(pillars, logs, scheme)


def _pricer(
    timeline: Timeline, instruments: Sequence[Instrument], pillars: Floats, compounding: str, discounting: Curve | None
) -> Errors:
    """A function from log discount factors to each instrument's par rate less its quote."""
    coupons = Coupons(instruments)
    dates = np.concatenate([coupons.starts, coupons.ends, coupons.payments, *(i.fixed.payments for i in instruments)])
    points, index = np.unique(dates, return_inverse=True)
    start, end, paid, payment = np.split(index, len(coupons.starts) * np.arange(1, 4))
    times = timeline.curve_time(points)
    accruals = np.concatenate([i.fixed.accruals for i in instruments])
    first_fixed = np.cumsum([0] + [len(i.fixed.accruals) for i in instruments[:-1]])
    rates = np.array([i.rate for i in instruments])
    given = None if discounting is None else discounting.discount(times)

    def errors(logs: Floats, interpolation: str) -> Floats:
        projected = INTERPOLATIONS[interpolation](pillars, logs, times, compounding)
        discount = np.exp(projected) if given is None else given
        values = np.expm1(projected[..., start] - projected[..., end]) * discount[..., paid]
        annuities = np.add.reduceat(accruals * discount[..., payment], first_fixed, axis=-1)
        return np.asarray(coupons.summed(values) / annuities - rates)

    return errors


def _solve(errors: Errors, logs: Floats, interpolation: str) -> Floats:
    bump = 1e-9  # small, since the monotone convex scheme has kinks close to a flat curve
    missed = errors(logs, interpolation)
    for _ in range(100):
        size = np.linalg.norm(missed)
        if not size > 1e-14:
            break
        bumped = errors(logs + bump * np.eye(len(logs)), interpolation)
        try:
            step = np.linalg.solve((bumped - missed).T / bump, missed)
        except np.linalg.LinAlgError:
            break
        for halvings in range(1 if size < 1e-12 else 20):
            trial = logs - step / 2**halvings
            missed = errors(trial, interpolation)
            if np.linalg.norm(missed) < size:
                logs = trial
                break
        else:
            break
    return logs
