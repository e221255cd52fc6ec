"""Which cells of a fixings block are past swap rates, for CMS periods that have begun."""

from lmm_xl import LmmError
from lmm_xl.conventions.markets import MARKET_RATES, Conventions
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import BlockId, Note, info
from lmm_xl.market.curves.fixings import own_rate

from ..cells.qualifiers import CURRENCIES, qualifier_words
from ..cells.ranges import Cell
from ..cells.values import is_hole, parse_tenor
from ..cells.words import heading, split_qualifiers
from ..layout.block import Block
from ..layout.vocabulary.rates import RATE_NAMES, SERIES_HEADERS, SwapName, swap_name

_TENOR_HEADERS = ("tenor", "term", "maturity", "cmstenor", "swaptenor")


class SwapRates:
    """A swap rate is named by its column, as `CMS 10Y`, by its row, under `tenor` or the like, or by the title.

    `rows` are those of each swap tenor and column. `other_rows` are left to be the market's own rate.
    """

    def __init__(self, block: Block, conventions: Conventions, notes: list[Note]) -> None:
        self._block, self._conventions = block, conventions
        self.rows: dict[tuple[Tenor, int], list[int]] = {}
        self._left_out = 0
        words = [heading(cell) for cell in block.header]
        by_row = [self._named_in(c) for c in range(len(words)) if heading(block.typed_as(c)) in SERIES_HEADERS]
        by_row = [names for names in by_row if names]
        titled = [name for word in block.qualifiers if (name := swap_name(word))] + [SwapName()] * bool(block.holds)
        others: set[int] = set()
        for c in (c for c, word in enumerate(words) if word in ("rate", "swaprate")):
            is_swap = words[c] == "swaprate" or any(map(swap_name, split_qualifiers(block.header[c])[1]))
            headed = [*titled, *([swap_name(str(block.header[c])) or SwapName()] if is_swap else [])]
            for r in range(len(block.rows)):
                said = [*headed, *(names[r] for names in by_row if r in names)]
                if said:
                    self._add(r, c, said)
                else:
                    others.add(r)
        self.other_rows = sorted(others)
        if self._left_out and not (self.rows or others):
            cause = f"its swap rates are of another market than {conventions.name}."
            raise LmmError(f"{cause} Give that market's, or change 'conventions'.", BlockId.FIXINGS)
        if self._left_out:
            notes.append(info(BlockId.FIXINGS, f"{self._left_out} swap rate(s) of another market are not used."))

    def _named_in(self, c: int) -> dict[int, SwapName]:
        """The rows that one column names as swap rates."""
        block, header = self._block, heading(self._block.typed_as(c))
        has_only_swaps = header.endswith(("cmstenor", "swaptenor")) or "rate" not in map(heading, block.header)

        def name(cell: Cell) -> SwapName | None:
            tenor = parse_tenor(cell) if header in _TENOR_HEADERS else None
            if tenor is None or tenor.days:
                return swap_name(cell) if isinstance(cell, str) else None
            return swap_name(f"{'cms ' * (has_only_swaps or bool(block.holds))}{tenor.months}m")

        names = {r: found for r, row in enumerate(block.rows) if (found := name(row[c]))}
        if names:
            block.use(c)
        return names

    def _add(self, r: int, c: int, said: list[SwapName]) -> None:
        block = self._block
        block.use(c)
        if is_hole(block.rows[r][c]):
            return
        tenors = {name.tenor for name in said if name.tenor}
        if len(tenors) != 1:
            cause = "two tenors" if tenors else "no tenor"
            remedy = "Head its column like CMS 10Y, or give it a column tenor."
            raise LmmError(f"this swap rate has {cause}. {remedy}", f"fixings, {block.address(r, c)}")
        words = qualifier_words((*block.qualifiers, *split_qualifiers(block.header[c])[1]))
        named = {*(word for name in said for word in name.market), *(RATE_NAMES | CURRENCIES).intersection(words)}
        market = MARKET_RATES.get(self._conventions.name)
        if market and named - {market[0].lower(), own_rate(self._conventions).lower()}:
            self._left_out += 1
        else:
            self.rows.setdefault((tenors.pop(), c), []).append(r)
