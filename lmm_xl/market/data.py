"""All that a market quotes on one day."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from .correlation.matrix import Correlation
from .correlation.spread_options import SpreadQuote
from .curves.curve import Curves
from .curves.quotes import CurveQuotes
from .history.data import History
from .history.options import HistoryOptions, SharedSettings
from .vanilla.quotes import Quote


@dataclass(frozen=True, eq=False)
class HistorySource:
    """A history of curves, and how a correlation is to be estimated from it."""

    history: History
    options: HistoryOptions = field(default_factory=HistoryOptions)
    shared: SharedSettings = field(default_factory=SharedSettings)


@dataclass(frozen=True, eq=False)
class MarketData:
    """The curves with the quotes that they were built from, the vol quotes, and any correlation or history.

    `curve_quotes` has the discount curve's first, if there is one. `shift` is that of shifted vols, as a decimal, if
    the user gave one. A `history` stands in for a `correlation`. `unplaced` counts the quotes by offset that are not
    among `quotes`, as the curves give them no strike. `spreads` are options on the spread of two swap rates.
    """

    curves: Curves
    curve_quotes: Sequence[CurveQuotes]
    quotes: Sequence[Quote]
    shift: float | None = None
    correlation: Correlation | None = None
    history: HistorySource | None = None
    unplaced: int = 0
    spreads: Sequence[SpreadQuote] = ()
