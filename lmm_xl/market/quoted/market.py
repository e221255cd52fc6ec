"""A market as its quotes give it, with no model."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from lmm_xl.diagnostics import LmmError
from lmm_xl.market.curves.curve import Curves
from lmm_xl.market.vanilla.quotes import Quote

from .caplets import CapletVols
from .swaptions import SwaptionVols


@dataclass(frozen=True, eq=False)
class QuotedMarket:
    """The curves and the vol quotes, of which there may be none. Nothing is stripped or fitted until it is needed.

    `stripping` is a method of `STRIPPINGS`. With `first_caplet`, the strike of a cap that is quoted at the money counts
    the period from spot.
    """

    curves: Curves
    quotes: Sequence[Quote] = ()
    stripping: str = "interpolated"
    first_caplet: bool = False

    @cached_property
    def cap_quotes(self) -> list[Quote]:
        """The quotes of caps and of caplets."""
        return [quote for quote in self.quotes if quote.instrument != "swaption"]

    @cached_property
    def swaption_quotes(self) -> list[Quote]:
        """The quotes of the swaption matrix and of its smiles."""
        return [quote for quote in self.quotes if quote.instrument == "swaption"]

    @cached_property
    def caplets(self) -> CapletVols | LmmError:
        """The vols of caplets, or why there are none."""
        if not self.cap_quotes:
            return LmmError("no cap or caplet is quoted, so the market gives it no vol. Add 'caps' or 'caplets'.")
        try:
            return CapletVols(self.curves, self.cap_quotes, self.stripping, self.first_caplet)
        except LmmError as error:
            return error

    @cached_property
    def swaptions(self) -> SwaptionVols | LmmError:
        """The vols of swaptions, or why there are none."""
        if not self.swaption_quotes:
            return LmmError("no swaption is quoted, so the market gives it no vol. Add 'swaptions'.")
        try:
            return SwaptionVols(self.curves, self.swaption_quotes)
        except LmmError as error:
            return error
