"""The vol of any swaption: that of the matrix at the money, plus the spread of the smiles around it."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import BlockId, LmmError, Subject, warning
from lmm_xl.market.curves.curve import Curves
from lmm_xl.market.curves.instruments import Instrument
from lmm_xl.market.smile.quoted import MONEY
from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.market.vanilla.reach import reaches
from lmm_xl.numerics.arrays import Flags, Floats, Ints

from .black import common_type, moneyness
from .guesses import UNQUOTED, Guess, past_strikes
from .knots import summed
from .matrix import Matrix
from .par_rates import ParRates
from .response import CurveResponse
from .smiles import Smiles

VOL_NUDGE, RATE_NUDGE = 2e-4, 2e-6  # each way: a share of the vol, and a move of a forward or a moneyness
BORROWED = 0.3  # the share in doubt of a smile's spread, where it is taken from well outside the quoted smiles
_ROW = Subject(BlockId.SWAPTIONS, label="")


class SwaptionVols:
    """Swaption vols of the type `vol_type`. A node is one expiry and tenor, with all of its strikes among `quotes`.

    A quoted expiry counts from the valuation date. A strike that is quoted as an offset lies that far from the forward
    of these curves, so it moves with them.
    """

    def __init__(self, curves: Curves, quotes: Sequence[Quote]) -> None:
        self.curves, self.quotes, self.vol_type = curves, quotes, common_type(quotes)
        found: dict[tuple[Tenor, Tenor], list[int]] = defaultdict(list)
        for index, quote in enumerate(quotes):
            found[quote.start, quote.length].append(index)
        needy = {(quote.start, quote.length) for quote in quotes if self._needs_forward(quote)}
        self._swaps = [s for s in found if not s[1].days and (s not in needy or reaches(curves, s[0] + s[1]))]
        if not self._swaps:
            raise LmmError("no swaption quote lies within the curve. Add longer curve quotes, or shorter swaptions.")
        self._needy = np.array([swap in needy for swap in self._swaps])
        width = max(len(found[swap]) for swap in self._swaps)
        self.indices = np.array([found[swap] + [-1] * (width - len(found[swap])) for swap in self._swaps])
        timeline = curves.timeline
        self._dates = {start: timeline.option_date(start) for start in {swap[0] for swap in self._swaps}}
        self.expiries = np.maximum(timeline.option_time(np.array([self._dates[s[0]] for s in self._swaps])), 0)
        tenors = np.array([swap[1].years for swap in self._swaps])
        self.matrix = Matrix(np.arange(len(tenors)), self.expiries, tenors)
        # A lone quote away from the money must not take its neighbours' spread, so it counts as a flat smile.
        struck = [any(quotes[index].strike is not None for index in found[swap]) for swap in self._swaps]
        self.cube = Matrix(np.flatnonzero(struck), self.expiries, tenors) if width > 1 else None

    def _needs_forward(self, quote: Quote) -> bool:
        """Only a normal vol at an offset, or a vol at the money, can be placed without the forward."""
        if quote.vol_type != self.vol_type:
            return True
        return not self.vol_type.normal if quote.offset else quote.strike is not None

    @cached_property
    def _terms(self) -> Floats:
        """The vol, the strike and the offset, [3, node, quote]. A quote has NaN for one of the last two."""
        rows = [
            (q.vol, np.nan, q.offset or 0.0) if q.offset or q.strike is None else (q.vol, q.strike, np.nan)
            for q in self.quotes
        ]
        return np.asarray(np.array([*rows, (np.nan,) * 3]).T[:, self.indices])

    def quoted_vols(self, nodes: Ints) -> Floats:
        """The vols as they are quoted, [node, quote]."""
        return np.asarray(self._terms[0, nodes])

    def par_rates(self, nodes: Ints) -> tuple[Ints, ParRates | None]:
        """The places among `nodes` of those that need their forwards, and what gives those."""
        timeline, swaps, rows = self.curves.timeline, [], np.flatnonzero(self._needy[nodes])
        for start, length in (self._swaps[node] for node in nodes[rows]):
            legs = timeline.swap_legs(float(timeline.start_of(self._dates[start])), Tenor(), length)
            swaps.append(Instrument("", 0.0, *legs))
        return rows, ParRates(timeline, swaps) if swaps else None

    def smiles(self, nodes: Ints, forwards: Floats, vols: Floats) -> Smiles:
        """The smiles of some nodes, if they had these forwards and these quoted vols."""
        (_, fixed, offsets), forwards = self._terms[:, nodes], forwards[:, None]
        strikes = np.where(np.isnan(fixed), forwards + offsets, fixed)
        repeats = (abs(fixed - forwards) <= MONEY) & (offsets == 0).any(axis=1, keepdims=True)
        for kind, own in self._other_types.items():
            terms = forwards, strikes, self.expiries[nodes, None]
            with np.errstate(all="ignore"):
                vols = np.where(own[nodes], self.vol_type.implied(kind.time_value(*terms, vols), *terms), vols)
        places = np.where(offsets == 0, 0.0, moneyness(self.vol_type, forwards, strikes))
        return Smiles(self.expiries[nodes], np.where(repeats, np.nan, places), vols)

    @cached_property
    def _other_types(self) -> dict[VolType, Flags]:
        others = {quote.vol_type for quote in self.quotes} - {self.vol_type}
        return {kind: np.array([*(q.vol_type == kind for q in self.quotes), False])[self.indices] for kind in others}


class SwaptionReading:
    """The vols of some swaptions, by their expiries and tenors in years and their moneyness.

    Each is a weighted sum of terms, and a term is one node's vol at the money or at the option's own moneyness. Only
    the smiles of those nodes are fitted.
    """

    def __init__(self, source: SwaptionVols, expiries: Floats, tenors: Floats, moneyness: Floats) -> None:
        self._source, self._expiries, self._tenors, self._moneyness = source, expiries, tenors, moneyness
        level = source.matrix.weights(expiries, tenors)
        parts = [(*level, np.zeros(len(level[0]), bool))]
        if source.cube:
            options, nodes, weights = source.cube.weights(expiries, tenors)
            parts += [(options, nodes, sign * weights, np.full(len(nodes), sign > 0)) for sign in (1, -1)]
        self._options, nodes, self._weights, self._away = map(np.concatenate, zip(*parts, strict=True))
        self._levels = len(level[0])
        self._nodes, self._rows = np.unique(nodes, return_inverse=True)
        self._places = np.where(self._away, moneyness[self._options], 0.0)
        self._needy, self._par_rates = source.par_rates(self._nodes)
        self._forwards = np.zeros(len(self._nodes))
        if self._par_rates:
            self._forwards[self._needy] = self._par_rates.on(source.curves)
        self._smiles = source.smiles(self._nodes, self._forwards, source.quoted_vols(self._nodes))
        self._terms = self._smiles.vols(self._rows, self._places)
        self.vols = self._total(self._terms)

    def _total(self, terms: Floats, used: slice | Flags = slice(None)) -> Floats:
        return np.asarray(np.bincount(self._options[used], (self._weights * terms)[used], len(self._expiries)), float)

    def skews(self) -> Floats:
        """The derivative of each vol in its moneyness."""
        up, down = (self._smiles.vols(self._rows, self._places + sign * RATE_NUDGE * self._away) for sign in (1, -1))
        return self._total(up - down) / (2 * RATE_NUDGE)

    def guesses(self) -> list[Guess]:
        """What the quotes leave open, for each option."""
        source, place = self._source, (self._expiries, self._tenors)
        deviations, levels = self.vols * np.sqrt(self._expiries), slice(self._levels)
        outside = self._smiles.outside(self._rows, self._moneyness[self._options])
        distances = self._total(outside, self._away if source.cube else levels)
        texts = {
            f"its {name} lies outside the quoted swaptions, so it takes the vol of the nearest. Add a quote.": shares
            for name, shares in zip(("expiry", "tenor"), source.matrix.doubts(*place), strict=True)
        }
        if source.cube:
            texts["its strike lies outside the quoted smiles, so its vol is extrapolated by SABR."] = past_strikes(
                distances, deviations, True
            )
            spreads = abs(1 - self._total(self._terms, levels) / self.vols)
            borrowed = np.maximum(*source.cube.doubts(*place)) / UNQUOTED * BORROWED * spreads
            texts["no smile is quoted near its expiry and tenor, so it takes the nearest. Add one."] = borrowed
        else:
            text = "its strike is far from the money, and no smile is quoted, so the vol is taken to be flat."
            texts[f"{text} Add 'smiles'."] = past_strikes(distances, deviations, False)
        return [Guess(warning(_ROW, text), shares) for text, shares in texts.items()]

    def slopes(self, response: CurveResponse, weights: Floats, owners: Ints, count: int) -> tuple[Floats, Floats]:
        """The derivatives of `count` weighted sums of the vols, [sum, pillar] and [sum, quote], at a fixed moneyness.

        `owners` has the sum that each option belongs to. No node's smile depends on another's, so one move of every
        node's first quote serves them all, and likewise for the second quotes and for the forwards.
        """
        source, nodes = self._source, self._nodes
        vols = source.quoted_vols(nodes)
        width = vols.shape[1]
        moves = np.vstack([np.eye(width + 1), -np.eye(width + 1)])
        moved = source.smiles(
            np.tile(nodes, len(moves)),
            (self._forwards + RATE_NUDGE * moves[:, -1:]).ravel(),
            (vols * (1 + VOL_NUDGE * moves[:, None, :-1])).reshape(-1, width),
        )
        terms = np.array([moved.vols(self._rows + i * len(nodes), self._places) for i in range(len(moves))])
        changes = (terms[: width + 1] - terms[width + 1 :]) / 2 * self._weights * weights[self._options]
        sums, indices = owners[self._options], source.indices[nodes][self._rows].T
        by_vol = np.where(indices >= 0, changes[:-1] / (VOL_NUDGE * vols[self._rows].T), 0.0)
        by_pillar = np.zeros((count, response.pillars))
        if self._par_rates:
            by_forward = summed((count, len(nodes)), sums, self._rows, changes[-1] / RATE_NUDGE)
            by_pillar = by_forward[:, self._needy] @ response.of(self._par_rates.on)
        return by_pillar, summed((count, len(source.quotes)), sums, np.maximum(indices, 0), by_vol)
