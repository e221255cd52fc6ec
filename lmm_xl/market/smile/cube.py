"""The smiles that a market's vol quotes hold: of caplets, quoted or stripped from caps, and of swaptions."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import BlockId, LmmError, Log, Subject, info, warning
from lmm_xl.market.curves.curve import Curves
from lmm_xl.market.vanilla.periods import Periods
from lmm_xl.market.vanilla.quote_sets import refuse_offsets
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.market.vanilla.stripping import strip_caplets

from .forwards import SwapRates, caplet_terms, expiry_time
from .quoted import Smile

EVERY_SMILE = Subject(BlockId.SMILES, label="")

CapGrid = tuple[Periods, Sequence[Quote]]  # the floating periods, and the caps that lie on them


class OptionKey(NamedTuple):
    """A caplet or a swaption, whatever its strike. `start` is a tenor from spot."""

    instrument: str
    start: Tenor
    length: Tenor


@dataclass(frozen=True, eq=False)
class Cube:
    """A market's vol quotes, grouped into smiles.

    `options` has the quotes of each caplet and swaption, stripped caplets included. `smiles` has those that are quoted
    away from the money, or the reason that one has no forward.
    """

    caps: list[Quote]
    options: dict[OptionKey, list[Quote]]
    smiles: dict[OptionKey, Smile | LmmError]
    grid: CapGrid | None


def caps_to_strip(quotes: Iterable[Quote]) -> list[Quote]:
    """The caps among some quotes, or none if they are all at the money and so give no smile."""
    caps = [quote for quote in quotes if quote.instrument == "cap"]
    return caps if any(cap.strike is not None for cap in caps) else []


def build_cube(curves: Curves, quotes: Sequence[Quote], grid: CapGrid | None, stripping: str | None, log: Log) -> Cube:
    """The smile of each caplet and swaption, with its forward and its expiry in years.

    `grid` has the `caps_to_strip` on their periods, if there are any. They are stripped at each strike by the method
    `stripping`, which defaults to interpolated.
    """
    caps = [quote for quote in quotes if quote.instrument == "cap"]
    singles = [quote for quote in quotes if quote.instrument != "cap"]
    if grid:
        singles += strip_by_strike(*grid, singles, log.chosen("stripping", stripping, "interpolated"), log)
    elif caps:
        log.add(info(BlockId.CAPS, "they are all at the money, and so give no smile."))
    options = _by_option(singles)
    wanted = {key: each for key, each in options.items() if len(each) > 1 or each[0].strike is not None}
    if not wanted:
        raise LmmError("every quote is at the money. Add strikes to 'caps' or 'caplets', or add a 'smiles' block.")
    if alone := len(options) - len(wanted):
        log.add(info(EVERY_SMILE, f"{alone} option(s) are quoted only at the money, and are left out."))
    smiles = _smiles(curves, wanted)
    _note_reach(curves, [key for key, smile in smiles.items() if isinstance(smile, Smile)], log)
    return Cube(caps, options, smiles, grid)


def _by_option(quotes: Iterable[Quote]) -> dict[OptionKey, list[Quote]]:
    options = defaultdict(list)
    for quote in quotes:
        options[OptionKey(quote.instrument, quote.start, quote.length)].append(quote)
    order = sorted(options, key=lambda key: (key.instrument, key.start.years, key.length.years))
    return {key: options[key] for key in order}


def _smiles(curves: Curves, options: Mapping[OptionKey, list[Quote]]) -> dict[OptionKey, Smile | LmmError]:
    """It also sorts each option's quotes by strike."""
    swap_rate = SwapRates(curves, ((key.start, key.length) for key in options if key.instrument == "swaption"))
    years_to = cache(partial(expiry_time, curves))
    smiles: dict[OptionKey, Smile | LmmError] = {}
    for key, quotes in options.items():
        is_swaption, first = key.instrument == "swaption", quotes[0]
        place = f"caplets, {_label(first.expiry)}"
        if is_swaption:
            place = f"smiles, {_label(first.expiry)}, {_label(first.tenor)}"
        try:
            if is_swaption:
                expiry, forward = years_to(key.start), swap_rate(key.start, key.length)
            else:
                forward, expiry = caplet_terms(curves, key.start)
        except LmmError as error:
            smiles[key] = error.at(place)
            continue
        quotes.sort(key=lambda quote: forward if quote.strike is None else quote.strike)
        smiles[key] = Smile(forward, expiry, quotes, place)
    return smiles


def _label(name: str | float | None) -> str:
    return f"{name:.10g}" if isinstance(name, float) else str(name)


def _note_reach(curves: Curves, options: Sequence[OptionKey], log: Log) -> None:
    timeline, curve = curves.timeline, curves.shorter
    last = max((key.start + key.length for key in options), key=lambda end: end.years, default=Tenor())
    end = float(timeline.curve_time(timeline.after(timeline.spot, last)))
    if curve.extrapolates(end):
        log.add(warning(BlockId.CURVE, f"extrapolated at a flat forward from {curve.end:.4g} to {end:.4g} years."))


def strip_by_strike(
    periods: Periods, caps: Sequence[Quote], others: Sequence[Quote], method: str, log: Log
) -> list[Quote]:
    """At each strike of the caps, a caplet quote for every period after those that are quoted among `others`.

    A strike that cannot be stripped is left out with a warning, unless they all fail.
    """
    refuse_offsets(caps)
    period = periods.period
    columns = defaultdict(list)
    for cap in caps:
        if cap.strike is None:
            log.add(
                info(BlockId.CAPS, "those at the money are priced but not fitted, as each has a strike of its own.")
            )
        else:
            columns[cap.strike].append(cap)
    caplets = [q for q in others if q.instrument == "caplet" and not q.off_grid(period, periods.arrears)]
    found, failures = [], []
    for strike, column in columns.items():
        known = [caplet for caplet in caplets if caplet.strike == strike]
        first = 1 + max((caplet.span(period)[0] for caplet in known), default=periods.first - 1)
        if first > column[-1].span(period)[1]:
            continue
        try:
            vols = strip_caplets(periods, [*known, *column], method, column[-1].vol_type).caplet_vols.tolist()
        except LmmError as error:
            failures.append(error)
            log.add(warning(Subject(BlockId.CAPS, strike, ""), f"a strike is left out. {error}"))
            continue
        caplet = replace(column[-1], instrument="caplet", length=period, tenor=str(period))
        for index, vol in enumerate(vols[first - periods.first :], first):
            start = periods.tenor(index)
            place = f"caps, caplet from {start} at {100 * strike:g}%"
            found.append(replace(caplet, start=start, expiry=str(start), vol=vol, place=place))
    if failures and len(failures) == len(columns):
        raise failures[0]
    if found:
        text = "stripped at each strike. The fit has a row for each stripped caplet, and prices each cap."
        log.add(info(BlockId.CAPS, text))
    return found
