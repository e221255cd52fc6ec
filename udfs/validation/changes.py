"""The ways in which someone else's calculation may differ from ours."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from lmm_xl.calibration.methods.catalogue import METHODS
from lmm_xl.calibration.options import AUTO, Options
from lmm_xl.conventions.calendars import CALENDARS
from lmm_xl.conventions.day_counts import DAY_COUNTS
from lmm_xl.conventions.markets import CAPLET_VARIANCES, MARKET_TABLE, MARKETS
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.market.curves.curve import Scheme
from lmm_xl.market.curves.fixings import PastRates
from lmm_xl.market.curves.interpolation import COMPOUNDINGS, INTERPOLATIONS
from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.market.vanilla.stripping import STRIPPINGS
from lmm_xl.model.swaptions import SWAPTION_FORMULAS
from lmm_xl.pricing.engines import MARKET

from ..blocks.inputs import Inputs
from ..blocks.market import MarketReader
from ..blocks.model import setting_cell
from ..cells.ranges import Cell
from ..cells.values import label, parse_tenor
from ..cells.words import heading
from ..layout.block import Block
from .expected import Number
from .recompute import PAYMENTS_A_YEAR

SETTING, READING, EDIT, HABIT = "setting", "reading", "edit", "habit"
ONE_CURVE, DISCOUNTING = "one curve", "discounting"  # edits; only a price off the quotes heeds the second
_STALE_DAYS = 1, 2, 3, 5, -1  # business days before the valuation date
_PERIODS = Tenor(3), Tenor(6), Tenor(12)
# Calendars that may turn up in any currency: the last two are our templates', which a copied sheet may have kept.
_ANYWHERE = "none", "weekends", "TARGET", "Johannesburg"
_CURVE: dict[str, Sequence[Any]] = {
    "conventions": list(MARKETS),
    "interpolation": list(INTERPOLATIONS),
    "compounding": COMPOUNDINGS,
    "day count": list(DAY_COUNTS),
    "fixed day count": list(DAY_COUNTS),
    "curve day count": list(DAY_COUNTS),
    "calendar": list(dict.fromkeys([*CALENDARS, *(market.calendar for market in MARKETS.values())])),
    "spot lag": (0, 1, 2),
    "payment lag": (0, 1, 2),
    "reference date": ("valuation", "spot"),
    "end of month": (True, False),
    "fixed period": _PERIODS,
    "period": _PERIODS,
}
_OPTIONS: dict[str, Sequence[Any]] = {
    "stripping": list(STRIPPINGS),
    "first caplet": ("out", "in"),
    "option day count": list(DAY_COUNTS),
    "option expiry": ("fixing", "start"),
    "vol type": ("lognormal", "normal"),
    "caplet variance": CAPLET_VARIANCES,
}
MODEL_CHOICES: dict[str, Sequence[Any]] = {
    "method": [name for name, method in METHODS.items() if not method.smile],
    "factors": (1, 2, 3, 4, AUTO),
    "swaption formula": SWAPTION_FORMULAS,
}
_SHIFTS = 0.01, 0.02, 0.03
_SCALES = {100.0: "in percent", 1e4: "in basis points", 0.01: "a hundred times too small"}
_PRICE_SCALES = {-1.0: "of the other sign", 1e-3: "in thousands", 1e-6: "in millions", **_SCALES}
_NOTIONALS = {1.0: "for a notional of 1", 100.0: "in percent of notional", 1e4: "in basis points of notional"}


@dataclass(frozen=True)
class Change:
    """Of a setting, the reading of their table, the input's cells or a habit of valuing. One key takes one value."""

    what: str
    key: str
    value: Any
    text: str
    solved: bool = False  # the value was fitted, and not picked from a list


Guess = tuple[Change, ...]
_TRANSPOSED = Change(EDIT, "swaptions", None, "their swaption quotes are transposed")


def effective(inputs: Inputs) -> dict[str, Any]:
    """Every setting that can be changed, as it stands."""
    values: dict[str, Any] = {"first caplet": "out", "vol type": "lognormal", "conventions": "simple"}
    values |= {"method": Options.method, "factors": AUTO, "shift": Options.shift}
    values |= {"stripping": Options.stripping, "swaption formula": Options.swaption_formula}
    for defaults in (Scheme(), inputs.market.timeline.conventions):
        values |= {field.name.replace("_", " "): getattr(defaults, field.name) for field in fields(defaults)}
    return values | inputs.settings.given


def describe(inputs: Inputs, guess: Guess) -> str:
    """Each change, with the setting that it replaces."""
    now, parts = effective(inputs) if any(change.what == SETTING for change in guess) else {}, []
    for change in guess:
        was = label(setting_cell(now.get(change.key))) if change.what == SETTING and change.key in now else ""
        is_news = was and not (
            inputs.market.timeline.conventions.textbook and ("count" in change.key or change.value == now[change.key])
        )
        parts.append(change.text + (f", not {was}" if is_news else ""))
    return "; and ".join(parts)


def candidates(inputs: Inputs, numbers: Sequence[Number]) -> list[Change]:
    """The changes that could move these numbers, which are of one kind, from the input as it stands."""
    kind, found = numbers[0].kind, list[Change]()
    if not inputs.blocks.named("model") or kind == "caplets" or (kind == "curve" and inputs.blocks.named("curve")):
        found += _settings(inputs, kind)
    found += _readings(numbers)
    if kind not in ("curve", "caplets") and inputs.blocks.named("swaptions"):
        found.append(_TRANSPOSED)
    if kind == "prices":
        if "engine" not in inputs.settings.given and not inputs.blocks.named("model"):
            found.append(Change(SETTING, "engine", MARKET, f"engine is {MARKET}"))
        timeline = inputs.model.periods.timeline if inputs.blocks.named("model") else inputs.market.timeline
        period = timeline.conventions.period
        found.append(Change(EDIT, "caps", (Tenor(), period), "their caps and floors leave out the period from spot"))
        found.append(Change(EDIT, "caps", (period, Tenor()), "their caps and floors include the period from spot"))
    return found


def market_changes(inputs: Inputs, timeline: Timeline, vols: Sequence[Quote]) -> Iterator[Change]:
    """The changes that could move a price off the quotes. A model block alone has no quotes to read otherwise."""
    if not inputs.blocks.named("curve") or (inputs.blocks.named("model") and not vols):
        return
    # Log-linear discount factors do not depend on how zero rates compound, and barely on how time is counted.
    idle = ("compounding", "curve day count") if effective(inputs)["interpolation"] == "log-linear" else ()
    yield from (change for change in _settings(inputs, "caplets" if vols else "curve") if change.key not in idle)
    if inputs.blocks.named("swaptions"):
        yield _TRANSPOSED
    if inputs.blocks.named("discount curve"):
        yield Change(EDIT, ONE_CURVE, None, "they use a single curve, both to project and to discount")
        yield Change(EDIT, DISCOUNTING, None, "they build both curves, but discount on the one that projects")
    for days in () if timeline.conventions.textbook else _STALE_DAYS:
        date = timeline.date(float(timeline.offset(timeline.today, -days)))
        yield Change(SETTING, "valuation date", date, f"their valuation date is {date}")


def price_readings() -> Iterator[Change]:
    """Other units for all of their prices."""
    for scale, text in _PRICE_SCALES.items():
        yield Change(READING, "prices price scale", scale, f"each price is {text}")
    for size, text in _NOTIONALS.items():
        yield Change(READING, "notional", size, f"each price is {text}")


def _settings(inputs: Inputs, kind: str) -> Iterator[Change]:
    now = effective(inputs)
    choices = (
        _CURVE | (_OPTIONS if kind != "curve" else {}) | (MODEL_CHOICES if kind not in ("curve", "caplets") else {})
    )
    for key, values in choices.items():
        idle = key in ("stripping", "first caplet") and not inputs.blocks.named("caps")
        for value in values:
            if value != now[key] and not idle and _fits_the_rate(key, value, now):
                yield Change(SETTING, key, value, f"{key} is {label(setting_cell(value))}")
    if now.get("futures vol"):
        yield Change(SETTING, "futures vol", 0.0, "futures vol is 0: their futures have no convexity adjustment")
    for shift in _SHIFTS if kind != "curve" else []:
        if (now["vol type"], now.get("shift")) != ("shifted", shift):
            yield Change(SETTING, "vol type", ("shifted", shift), f"vol type is shifted, with a shift of {shift:.0%}")


def _fits_the_rate(key: str, value: Any, now: dict[str, Any]) -> bool:
    """Nobody takes a term rate for an overnight one, or for another currency's. Needless trials slow the search."""
    arrears = now["fixing"] == "arrears"
    if key == "conventions":
        return value == "simple" or (MARKETS[value].arrears == arrears and value in _same_currency(now["conventions"]))
    if key == "calendar":
        own = [MARKETS[name].calendar for name in _same_currency(now["conventions"])]
        return value in (*_ANYWHERE, *own, *"+".join(own).split("+"))
    if key == "caplet variance":
        return bool(arrears)
    return bool(key != "payment lag" or arrears or now[key])


def _same_currency(market: str) -> list[str]:
    """The markets of this one's currency. `simple` may stand for any."""
    own = MARKET_TABLE.get(market)
    return [name for name, row in MARKET_TABLE.items() if own is None or row.currency == own.currency]


def _readings(numbers: Sequence[Number]) -> Iterator[Change]:
    kind = numbers[0].kind
    if kind == "prices":
        yield from price_readings()
        return
    columns = [name for name in dict.fromkeys(number.column for number in numbers) if name not in ("time", "expiry")]
    for column in columns:
        for scale, text in _SCALES.items():
            yield Change(READING, f"{kind} {column} scale", scale, f"each {column} is {text}")
    for offset, side in ((1, "next"), (-1, "previous")) if kind != "swaptions" else []:
        for column in columns:
            text = f"the {column} column is off by one period: each is the {side} period's"
            yield Change(READING, f"{kind} {column} offset", offset, text)
        if len(columns) > 1:
            yield Change(
                READING, f"{kind} offset", offset, f"the rows are off by one period: each is the {side} period's"
            )
    if "zero rate" in columns:
        for name in ("continuous", "simple", *PAYMENTS_A_YEAR):
            yield Change(
                READING, "compounding", name, f"the zero rates are shown, but not interpolated, with {name} compounding"
            )
    if kind == "curve" and numbers[0].key[0] is None and isinstance(numbers[0].key[1], float):
        yield Change(READING, "nominal times", True, "the times are tenors from spot, and not year fractions")
    if kind in ("caplets", "swaptions"):
        for shown in (VolType(), VolType(normal=True), *(VolType(shift=shift) for shift in _SHIFTS)):
            shift = f" by {shown.shift:.0%}" if shown.shift else ""
            yield Change(READING, "vol type", shown, f"their results are {shown.name}{shift} vols, unlike their quotes")
    if kind == "swaptions":
        yield Change(READING, "transposed", True, "their swaption vols are transposed")


def apply(inputs: Inputs, guess: Guess) -> Inputs:
    settings, blocks = {}, list(inputs.blocks)
    for change in guess:
        if change.what == SETTING and isinstance(change.value, tuple):
            settings["vol type"], settings["shift"] = change.value
        elif change.what == SETTING:
            settings[change.key] = change.value
        elif change.what == EDIT and change.solved:
            index, row, column, cell = change.value
            blocks[index] = _with_cells(blocks[index], {(row, column): cell})
        elif change.key == ONE_CURVE:
            blocks = [replace(b, name="unused") if b.name == "discount curve" else b for b in blocks]
        elif change.what == EDIT and change.key != DISCOUNTING:
            blocks = [
                _transposed(block) if change.key == "swaptions" else _moved(block, *change.value) for block in blocks
            ]
    variant = inputs.variant(settings, blocks)
    if inputs.blocks.named("fixings") and not {"conventions", "period"} & set(settings):
        variant.market = _SameFixings(variant, inputs.market)
    return variant


class _SameFixings(MarketReader):
    """A market with another's fixings, less any that come after its own valuation date."""

    def __init__(self, inputs: Inputs, source: MarketReader) -> None:
        super().__init__(inputs.blocks, inputs.settings)
        self._source = source

    def fixings_on(self, timeline: Timeline) -> PastRates:
        if timeline.conventions.textbook or self._source.timeline.conventions.textbook:
            return super().fixings_on(timeline)
        own, swaps = self._source.fixings_on(self._source.timeline)
        return PastRates(
            {day: rate for day, rate in own.items() if day <= timeline.today},
            {key: rate for key, rate in swaps.items() if key[0] <= timeline.today},
        )


def _with_cells(block: Block, cells: dict[tuple[int, int], Cell]) -> Block:
    rows = list(block.rows)
    for (r, c), cell in cells.items():
        rows[r] = (*rows[r][:c], cell, *rows[r][c + 1 :])
    return replace(block, rows=tuple(rows))


def _transposed(block: Block) -> Block:
    corner = "expiry" if heading(block.header[0] if block.header else None) == "tenor" else "tenor"
    return replace(block, header=(corner, *block.header[1:])) if block.name == "swaptions" else block


def _moved(block: Block, old: Tenor, new: Tenor) -> Block:
    """With each cap and floor that starts at one tenor starting at the other."""
    words = [heading(cell) for cell in block.header]
    if block.name != "trades" or not {"start", "product"} <= set(words):
        return block
    start, product = words.index("start"), words.index("product")
    rows = [r for r, row in enumerate(block.rows) if heading(row[product]) in ("cap", "floor", "digitalcap")]
    return _with_cells(block, {(r, start): str(new) for r in rows if parse_tenor(block.rows[r][start]) == old})
