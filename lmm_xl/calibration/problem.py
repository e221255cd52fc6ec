"""What a method is given: the periods, the quotes that lie on them, and the user's choices."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import LmmError, Note, located
from lmm_xl.market.correlation.matrix import Correlation
from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl.market.vanilla.periods import Caps, Periods
from lmm_xl.market.vanilla.quote_sets import money_outside_strikes, nearest_the_money
from lmm_xl.market.vanilla.quotes import Quote, cap_strike, caps_of
from lmm_xl.market.vanilla.stripping import check_cap_quote, strip_caplets
from lmm_xl.model.model import Model
from lmm_xl.model.swaptions import Swaps
from lmm_xl.model.volatility import Volatility
from lmm_xl.numerics.arrays import Floats, Values

from .options import Options


@dataclass(frozen=True, eq=False)
class Problem:
    """What a calibration method is given: the periods, the quotes that lie on them, and the options.

    `left_out` are the quotes that do not lie on the periods. They still help to fill the holes of a swaption matrix.
    `near` is the model of a market that differs only a little and has passed the checks; a fit may start from it.

    The rest are set while fitting. `corrections` are added to approximate vols: in the model's vol type for a lognormal
    model, and in the quote's own for a smile model. `simulated` cap vols replace the formula's, which may not even
    exist. `caplet_scales` multiply `caplet_vols`.
    """

    periods: Periods
    quotes: Sequence[Quote]
    options: Options
    correlation: Correlation | None = None
    left_out: Sequence[Quote] = ()
    corrections: Mapping[Quote, float] = field(default_factory=dict)
    simulated: Mapping[Quote, float] = field(default_factory=dict)
    caplet_scales: Values = 1.0
    near: Model | None = None

    def __post_init__(self) -> None:
        if not self.near:
            self._check()
        self._check_shift()
        if self.cap_targets and not self.near:
            # Flat vols that no caplet vols can explain are a fault of the quotes, whatever the method.
            self._check_caps()

    def _check(self) -> None:
        conventions = self.periods.timeline.conventions
        if conventions.fixed_period.count(conventions.period) is None:
            raise LmmError(
                f"the model needs fixed payments on its {conventions.period} grid. Make this a multiple of 'period'.",
                "settings, fixed period",
            )
        for quote in self.cap_quotes:
            check_cap_quote(quote, self.periods)
        swaptions = [quote for quote in self.quotes if quote.instrument == "swaption" and not quote.vol_type.normal]
        for quote, rate in zip(swaptions, self.swaps(swaptions).rates, strict=True):
            with located(quote.place):
                quote.vol_type.check(rate, "forward swap rate")
                quote.vol_type.check(rate if quote.strike is None else quote.strike, "strike")

    def _check_shift(self) -> None:
        lowest = self.periods.first + int(self.periods.forwards[self.periods.first :].argmin())
        if self.periods.forwards[lowest] + self.options.shift <= 0:
            raise LmmError(
                f"the forward is {self.periods.forwards[lowest]:.4%}, and the model is lognormal in forward + "
                f"{self.options.shift:.2%}. Check the curve, or set a larger 'model shift'.",
                f"curve, {self.periods.tenor(lowest)}",
            )
        if self.options.shift * self.periods.accruals.max() >= 1 and not self.options.gaussian:
            raise LmmError(
                "it would let discount factors turn negative. Use a smaller one, or gaussian.", "settings, model shift"
            )

    def _check_caps(self) -> None:
        try:
            _ = self.stepped_caplet_vols
        except LmmError as error:
            quoted = self.cap_targets[0].vol_type
            if quoted == self.vol_type:
                raise
            strip_caplets(self.periods, self.cap_targets, "piecewise constant", quoted)
            raise LmmError(
                f"no vol of the model gives this price, as it is lognormal in forward + {self.options.shift:.2%}. "
                "Set a larger 'model shift'.",
                error.place,
            ) from error

    @cached_property
    def stepped_caplet_vols(self) -> Floats:
        """The `cap_targets`, stripped as piecewise constant into the model's type of vol."""
        return strip_caplets(self.periods, self.cap_targets, "piecewise constant", self.vol_type).caplet_vols

    @property
    def vol_type(self) -> VolType:
        """The model's own type of vol: lognormal in forward + shift."""
        return VolType(shift=self.options.shift)

    @property
    def resets(self) -> Floats:
        """The years to the fixing of each forward that the model evolves, which is every one after the first period."""
        return self.periods.resets[1:]

    @property
    def period(self) -> Tenor:
        """The length of each period."""
        return self.periods.timeline.conventions.period

    @cached_property
    def cap_quotes(self) -> list[Quote]:
        """The caps and caplets, at every strike."""
        return [quote for quote in self.quotes if quote.instrument != "swaption"]

    @cached_property
    def swaption_quotes(self) -> list[Quote]:
        """The swaptions at the money: as quoted, or else linear between the strikes of a smile that spans the money."""
        quoted = {(q.start, q.length): q for q in self.quotes if q.instrument == "swaption" and q.strike is None}
        smiles = defaultdict(list)
        for quote in sorted(self.smile_quotes, key=lambda quote: quote.strike or 0):
            smiles[quote.start, quote.length].append(quote)
        for key, smile in smiles.items():
            strikes = [quote.strike or 0 for quote in smile]
            if key not in quoted and strikes[0] <= (rate := self.swaps(smile[:1]).rates[0]) <= strikes[-1]:
                vol = float(np.interp(rate, strikes, [quote.vol for quote in smile]))
                quoted[key] = replace(smile[0], strike=None, offset=None, vol=vol, place=f"smiles, {key[0]}, {key[1]}")
        return list(quoted.values())

    @cached_property
    def smile_quotes(self) -> list[Quote]:
        """The swaptions that have a strike."""
        return [quote for quote in self.quotes if quote.instrument == "swaption" and quote.strike is not None]

    @property
    def has_smile(self) -> bool:
        """Whether some option is quoted at more than one strike."""
        return len(self.cap_quotes) > len(self.cap_targets) or bool(self.smile_quotes)

    @cached_property
    def cap_targets(self) -> list[Quote]:
        """One quote for each cap and caplet, at or near the money, for a model with no smile to aim at."""
        return nearest_the_money(self.cap_quotes, self.periods)

    @cached_property
    def swaption_targets(self) -> list[Quote]:
        """The at-the-money swaptions that have a weight, and whose dates are the grid's."""
        return [quote for quote in self.swaption_quotes if quote.weight > 0 and not quote.off_grid(self.period)]

    @cached_property
    def off_grid_targets(self) -> list[Quote]:
        """The at-the-money swaptions that have a weight, and whose dates fall between the grid's."""
        return [quote for quote in self.swaption_quotes if quote.weight > 0 and quote.off_grid(self.period)]

    def strike_warnings(self) -> list[Note]:
        """Warnings of the smiles whose quoted strikes do not span the money."""
        at_the_money = {(q.start, q.length) for q in self.quotes if q.instrument == "swaption" and q.strike is None}
        swaptions = [quote for quote in self.smile_quotes if (quote.start, quote.length) not in at_the_money]
        money = [cap_strike(replace(quote, strike=None), self.periods) for quote in self.cap_quotes]
        money += self.swaps(swaptions).rates.tolist()
        return money_outside_strikes(self.cap_quotes + swaptions, money)

    def _stripped(self, stripping: str) -> Floats:
        """By period from the first with a caplet: the constant vol, of the model's type, that gives its price."""
        vols = strip_caplets(self.periods, self.cap_targets, stripping, self.vol_type).caplet_vols
        used = slice(self.periods.first, self.periods.first + len(vols))
        return np.asarray(vols * np.sqrt(self.periods.expiries[used] / self.periods.lives[used]))

    @cached_property
    def caplet_vols(self) -> Floats:
        """The stripped vol of each forward, as a decimal of the model's type, as far as the caps reach."""
        if not any(last for _, last in self.spans(self.cap_targets)):
            raise LmmError(
                f"{self.options.method} fits caplets, and there are none after the first period. "
                "Add a 'caps' or 'caplets' block, or use the method surface.",
                "settings, method",
            )
        return self._stripped(self.options.stripping)[1 - self.periods.first :] * self.caplet_scales

    @cached_property
    def first_vol(self) -> float | None:
        """The vol of a compounded rate in the first period, which only caps can tell. None for a term rate."""
        if not (self.periods.arrears and self.cap_targets):
            return None
        with suppress(LmmError):  # a method that needs this stripping says why it fails
            return float(self._stripped(self.options.stripping)[0])
        return float(self._stripped("piecewise constant")[0])

    def spans(self, quotes: Sequence[Quote]) -> list[tuple[int, int]]:
        """The indices of the first and the last period that each quote needs."""
        return [quote.span(self.period) for quote in quotes]

    def caps(self, quotes: Sequence[Quote]) -> Caps:
        """The caps or caplets of these quotes, ready to be priced."""
        return caps_of(quotes, self.periods)

    def swaps(self, quotes: Sequence[Quote]) -> Swaps:
        """The swaps under these swaption quotes, with their rates, annuities and weights."""
        if not quotes:
            return Swaps.of(self.periods, quotes, self.options.swaption_formula)
        known, rows = self._swaps
        wanted = [rows.get((quote.start, quote.length), -1) for quote in quotes]
        return Swaps.of(self.periods, quotes, self.options.swaption_formula) if -1 in wanted else known.only(wanted)

    @cached_property
    def _swaps(self) -> tuple[Swaps, dict[tuple[Tenor, Tenor], int]]:
        """Every quoted swap, laid out once; and its row, by start and length."""
        quotes = {(quote.start, quote.length): quote for quote in self.quotes if quote.instrument == "swaption"}
        swaps = Swaps.of(self.periods, list(quotes.values()), self.options.swaption_formula)
        return swaps, {terms: row for row, terms in enumerate(quotes)}

    @staticmethod
    def swaption_strikes(quotes: Sequence[Quote], swaps: Swaps) -> Floats:
        """Each quote's strike as a decimal: its swap's rate, if it is at the money."""
        return np.array([rate if q.strike is None else q.strike for q, rate in zip(quotes, swaps.rates, strict=True)])

    def correction(self, quotes: Sequence[Quote]) -> Floats:
        """What `refine` adds to each quote's approximate vol, as a decimal; 0 without it."""
        return np.array([self.corrections.get(quote, 0.0) for quote in quotes])

    def model(self, volatility: Volatility, loadings: Floats, parameters: Mapping[str, float] | None = None) -> Model:
        """The model on these periods with a method's vols, its loadings by forward and factor, and its form's
        parameters.
        """
        options = self.options
        types = [(quotes or self.quotes)[-1].vol_type for quotes in (self.cap_quotes, self.swaption_quotes)]
        terms = options.shift, volatility, loadings, options.swaption_formula, types[0], types[1], parameters or {}
        return Model(self.periods, *terms, first_vol=self.first_vol)
