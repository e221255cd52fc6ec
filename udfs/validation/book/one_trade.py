"""The cause of one trade's difference, and the odds that it fits by chance.

Among many variants, some will lie near any mark. If n of them move the value by half to twice the difference, a
mark that is off at random lands within r of one about 1.4 n r / difference of the time.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from lmm_xl.numerics.arrays import Floats

from .comparison import Comparison
from .variant import Variant

USUAL_ODDS, SLIP_ODDS = 40.0, 200.0  # against chance, for an ordinary confusion and for a mistyped term
LOOSE = 10.0  # times those odds at most, for a fit that is less close than those of the trades that agree
REPEATED_ODDS = 20.0  # for a cause that another trade has proved
HINT_ODDS = 10.0  # for a fit that is not proved to be worth a mention
MOST_SLIPPED = 25  # trades. If more are unexplained, no slip could be told from chance
MOST_TIES = 3
SIMULATED = "simulated"  # the kind of trade whose tolerance is its noise, so that any fit within that is close

# From some trades to their variants, each with its trade and with what it adds to our value.
Variants = Callable[[Sequence[int]], Iterable[tuple[int, Variant, float]]]


@dataclass(frozen=True)
class Fit:
    """A variant that brings a mark within its tolerance. `margin` is its odds against chance over those it needs."""

    variant: Variant
    value: float
    tolerance: float
    distance: float
    odds: float
    margin: float
    is_close: bool


@dataclass(frozen=True)
class Finding:
    """The fits that one mark cannot tell apart, the likeliest first."""

    fits: list[Fit]
    is_proved: bool


def findings(
    comparison: Comparison, kinds: Sequence[str], held: Floats, usual: Variants, slips: Variants
) -> dict[int, Finding]:
    """For each mark that differs and that some variant fits.

    Trades of one of `kinds` should agree about as closely as each other. `held` is the part of each value that does
    not follow the notional.
    """
    rows, closeness = np.flatnonzero(comparison.differs).tolist(), expected_closeness(comparison, kinds)
    tried: dict[int, list[tuple[Variant, float]]] = {row: [] for row in rows}
    fits: dict[int, list[Fit]] = {row: [] for row in rows}
    for variants, odds in ((usual, USUAL_ODDS), (slips, SLIP_ODDS)):
        left = [row for row in rows if not any(fit.margin >= 1 and fit.is_close for fit in fits[row])]
        if variants is slips and len(left) > MOST_SLIPPED:
            break
        # Where few marks differ, slips are tried on all, as one may fit as well as the usual cause.
        chosen = rows if len(rows) <= MOST_TIES else left
        before = {row: len(tried[row]) for row in chosen}
        for row, variant, move in variants(chosen):
            ours = comparison.ours[row] + comparison.scales[row] * move
            kept = comparison.scales[row] * held[row] * (variant.factor > 0)
            tried[row].append((variant, kept + variant.factor * (ours - kept)))
        for row in chosen:
            fits[row] += _fits(comparison, row, tried[row], before[row], closeness[row], odds)
    return _proved(fits)


def expected_closeness(comparison: Comparison, kinds: Sequence[str]) -> Floats:
    """How near a right value should come to each mark, judging by the trades of its kind that agree."""
    shares = np.maximum(abs(comparison.gaps) - comparison.grains, 0) / comparison.tolerances
    found, names = np.zeros(len(kinds)), np.array(kinds)
    found[names == SIMULATED] = 1.0
    for kind in set(kinds) - {SIMULATED}:
        peers = shares[comparison.agrees & (names == kind)]
        found[names == kind] = 3 * np.quantile(peers, 0.75) if len(peers) else 0.0
    return np.asarray(1.2 * comparison.grains + found * comparison.tolerances)


def _fits(
    comparison: Comparison, row: int, tried: Sequence[tuple[Variant, float]], first: int, close: float, needed: float
) -> list[Fit]:
    """Among those tried from the index `first` on."""
    theirs, gap, grain = comparison.theirs[row], comparison.gaps[row], comparison.grains[row]
    values, factors = np.array([value for _, value in tried]), np.array([abs(each.factor) for each, _ in tried])
    tolerances, shares = comparison.rounding[row] + factors * comparison.slack[row], (values - theirs) / gap + 1
    rivals, found = np.unique(np.round(values[(shares > 0.5) & (shares < 2)] / grain)).size, []
    for i in np.flatnonzero(abs(theirs - values) <= tolerances).tolist():
        # A mark near 0 is near every variant that makes the trade worthless.
        is_wiped = abs(values[i]) < abs(gap) / 10 and (factors[i] != 1 or np.sum(abs(values) < abs(gap) / 1000) > 4)
        distance = max(abs(theirs - values[i]), grain)
        odds = (abs(theirs) if is_wiped else abs(gap)) / (1.4 * max(rivals, 1) * distance)
        is_close = distance <= close * max(factors[i], 1)
        if i >= first:
            margin = odds / needed / float(np.clip(distance / close / max(factors[i], 1), 1, LOOSE))
            found.append(Fit(tried[i][0], values[i], tolerances[i], distance, odds, margin, is_close))
    return found


def _proved(fits: Mapping[int, list[Fit]]) -> dict[int, Finding]:
    """Each mark that nothing explains was one more chance of a false fit, so it lengthens the odds that are needed."""
    chances = 1 + sum(not any(fit.margin >= 1 for fit in own) for own in fits.values())
    known = [fit.variant.text for own in fits.values() for fit in own if fit.margin >= chances]
    found = {}
    for row, own in fits.items():
        repeats = [fit for fit in own if fit.variant.text in known and fit.is_close and fit.odds >= REPEATED_ODDS]
        proved = [fit for fit in own if fit.margin >= chances or fit in repeats]
        if proved or any(fit.odds >= HINT_ODDS for fit in own):
            # The cause that most trades share makes the smallest set.
            best = max(
                proved or [fit for fit in own if fit.odds >= HINT_ODDS],
                key=lambda fit: (known.count(fit.variant.text), fit.margin),
            )
            ties = [fit for fit in own if fit.distance <= 1.2 * best.distance or fit.margin > best.margin / 10]
            ordered = [best, *sorted(ties, key=lambda fit: -fit.margin)]
            distinct = {_gist(fit): fit for fit in reversed(ordered)}
            found[row] = Finding(
                [fit for fit in dict.fromkeys(ordered) if fit in distinct.values()][:MOST_TIES], bool(proved)
            )
    return found


def _gist(fit: Fit) -> str:
    return fit.variant.text.split(", such as")[0]
