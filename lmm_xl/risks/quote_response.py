"""The derivatives of a calibrated model in its market's quotes, found without calibrating again."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lmm_xl.calibration.problem import Problem
from lmm_xl.calibration.response import SurfaceResponse
from lmm_xl.market.vanilla.quote_sets import fillable_holes
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Floats

from .snapshot import Snapshot

NUDGE = 1e-3  # of a quote's unit: small enough to be a derivative, and far above rounding


@dataclass(frozen=True, eq=False)
class QuoteResponse:
    """How a model of the method `surface` changes for one unit more in each quote. The curves' quotes come first."""

    curve_moves: Sequence[Model]  # for each curve quote: the model's own vols, on the curves after a `NUDGE`
    log_vols: Floats  # by step, period and quote
    log_tail_vols: Floats  # by period and quote
    coordinates: Floats  # of the correlation's form, by coordinate and quote
    loading_slopes: Sequence[Floats]  # for each coordinate: the loadings' derivatives, by forward and factor

    @property
    def quote_count(self) -> int:
        """The number of quotes, of curves and vols together."""
        return int(self.log_tail_vols.shape[1])


def quote_response(snapshot: Snapshot, model: Model) -> QuoteResponse:
    """The response of `model`, which is calibrated to `snapshot`.

    A move of a quote pushes the fit's gradient away from zero, and the fit's unknowns move to bring it back.
    """
    market = snapshot.at(snapshot.values, model).problem
    fit, count = SurfaceResponse(market, model), len(snapshot.items)
    curve_quotes = count - len(snapshot.quotes)
    pushes, log_first_vols, curve_moves = np.zeros((len(fit.start), count)), np.zeros(count), []
    for group in [*([i] for i in range(curve_quotes)), *_vol_groups(snapshot, curve_quotes)]:
        moved = _nudged(snapshot, model, group)
        if len(group) > 1:
            quotes = [snapshot.quotes[i - curve_quotes] for i in group]
            pushes[:, group] = _own_pushes(market, quotes, fit.pushes(moved.problem) / NUDGE)
            continue
        pushes[:, group[0]] = fit.push(moved.problem) / NUDGE
        if model.first_vol and moved.problem.first_vol:
            log_first_vols[group[0]] = np.log(moved.problem.first_vol / model.first_vol) / NUDGE
        if group[0] < curve_quotes:
            curve_moves.append(moved.holding(model))
    by_forward, coordinates = fit.responses(pushes)
    log_vols, log_tail_vols = _by_period(model, by_forward, log_first_vols)
    return QuoteResponse(curve_moves, log_vols, log_tail_vols, coordinates, fit.loading_slopes)


def _nudged(snapshot: Snapshot, model: Model, group: Sequence[int]) -> Snapshot:
    units = np.array([item.unit for item in snapshot.items])
    return snapshot.at(snapshot.values + NUDGE * units * np.isin(np.arange(len(units)), group), model)


def _option(quote: Quote) -> tuple[object, ...]:
    """What the quotes of one smile have in common."""
    return quote.instrument, quote.start, quote.length


def _vol_groups(snapshot: Snapshot, first: int) -> list[list[int]]:
    """The vol quotes, numbered from `first`, in groups that can move at once, as each moves only its own target."""
    caps = [quote for quote in snapshot.quotes if quote.instrument != "swaption"]
    # Holes are filled from other maturities, and the shortest cap or caplet sets a compounded rate's first vol.
    shared = bool(fillable_holes(caps)) or snapshot.timeline.conventions.arrears
    groups: dict[object, list[int]] = {}
    seen: Counter[object] = Counter()
    for index, quote in enumerate(snapshot.quotes, first):
        seen[option := _option(quote)] += 1
        is_cap = quote.instrument != "swaption"
        groups.setdefault(quote if shared and is_cap else (is_cap, quote.vol_type, seen[option]), []).append(index)
    return list(groups.values())


def _own_pushes(market: Problem, quotes: Sequence[Quote], by_target: Floats) -> Floats:
    """Each quote's push, by unknown and quote: that of its option's target, or none if the option is not fitted."""
    targets = market.cap_targets + market.swaption_targets + market.off_grid_targets
    rows = {_option(target): row for row, target in enumerate(targets)}
    pushes = np.zeros((by_target.shape[1], len(quotes)))
    for column, quote in enumerate(quotes):
        if (row := rows.get(_option(quote))) is not None:
            pushes[:, column] = by_target[row]
    return pushes


def _by_period(model: Model, by_forward: Floats, log_first_vols: Floats) -> tuple[Floats, Floats]:
    """The responses of the log vols and the log tail vols, from those of the forwards that have yet to fix.

    A period that has fixed, or is accruing, takes the vol that it moves with.
    """
    steps = np.arange(len(by_forward))
    tails = np.vstack([log_first_vols if model.first_vol else by_forward[0, 0], by_forward[steps, steps]])
    by_period = np.pad(by_forward, ((0, 1), (1, 0), (0, 0)))
    if model.periods.arrears:
        by_period[np.diag_indices(len(tails))] = tails
    else:
        by_period[steps, steps] = by_forward[steps, steps]
    return by_period, tails
