"""The smiles that an input holds: of caplets, quoted or stripped, and of swaptions."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from lmm_xl import LmmError
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import located
from lmm_xl.market.vanilla.periods import Periods
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.market.vanilla.stripping import strip_caplets
from lmm_xl_udfs.blocks.inputs import VOL_BLOCKS, Inputs
from lmm_xl_udfs.cells.values import label

from .forwards import SwapRates, caplet_terms, expiry_time
from .quoted import Smile

Option = tuple[str, Tenor, Tenor]


@dataclass
class Cube:
    """`options` has the quotes of each caplet and swaption, and `smiles` those that have more than the money."""

    caps: list[Quote]
    options: dict[Option, list[Quote]]
    smiles: dict[Option, Smile | LmmError] = field(default_factory=dict)
    periods: Periods | None = None
    caps_on_grid: Sequence[Quote] = ()


def read_cube(inputs: Inputs) -> Cube:
    curves, quotes = inputs.curves, inputs.quotes(*VOL_BLOCKS)
    cube = Cube([quote for quote in quotes if quote.instrument == "cap"], {})
    singles = [quote for quote in quotes if quote.instrument != "cap"]
    if any(cap.strike is not None for cap in cube.caps):
        cube.periods, cube.caps_on_grid, _ = inputs.on_periods(cube.caps)
        singles += _stripped(inputs, cube.periods, cube.caps_on_grid, singles)
    elif cube.caps:
        inputs.note("caps: they are all at the money, and so give no smile.")
    cube.options = _by_option(singles)
    wanted = {key: each for key, each in cube.options.items() if len(each) > 1 or each[0].strike is not None}
    if not wanted:
        raise LmmError("every quote is at the money. Add strikes to 'caps' or 'caplets', or add a 'smiles' block.")
    if alone := len(cube.options) - len(wanted):
        inputs.note(f"{alone} option(s) are quoted only at the money, and are left out.")
    if inputs.blocks("weights"):
        inputs.note("weights: they are not used, as each smile is fitted by itself.")
    rates = SwapRates(curves, (key[1:] for key in wanted if key[0] == "swaption"))
    expiries: dict[Tenor, float] = {}
    for key, each in wanted.items():
        instrument, start, length = key
        place = f"caplets, {label(each[0].expiry)}"
        if instrument == "swaption":
            place = f"smiles, {label(each[0].expiry)}, {label(each[0].tenor)}"
        try:
            with located(place):
                if instrument != "swaption":
                    forward, expiry = caplet_terms(curves, start)
                else:
                    if start not in expiries:
                        expiries[start] = expiry_time(curves, start)
                    forward, expiry = rates(start, length), expiries[start]
        except LmmError as error:
            cube.smiles[key] = error
            continue
        each.sort(key=lambda quote: forward if quote.strike is None else quote.strike)
        cube.smiles[key] = Smile(forward, expiry, each, place)
    _note_reach(inputs, [key for key, smile in cube.smiles.items() if isinstance(smile, Smile)])
    return cube


def _by_option(quotes: Iterable[Quote]) -> dict[Option, list[Quote]]:
    options = defaultdict(list)
    for quote in quotes:
        options[quote.instrument, quote.start, quote.length].append(quote)
    return dict(sorted(options.items(), key=lambda item: (item[0][0], item[0][1].years, item[0][2].years)))


def _note_reach(inputs: Inputs, options: Sequence[Option]) -> None:
    timeline, curve = inputs.timeline, inputs.curves.shorter
    last = max((start + length for _, start, length in options), key=lambda end: end.years, default=Tenor())
    end = float(timeline.curve_time(timeline.after(timeline.spot, last)))
    if curve.extrapolates(end):
        inputs.note(f"Warning: curve: extrapolated at a flat forward from {curve.end:.4g} to {end:.4g} years.")


def _stripped(inputs: Inputs, periods: Periods, caps: Sequence[Quote], others: Sequence[Quote]) -> list[Quote]:
    """At each strike of the caps, a caplet for every period after those that are quoted directly."""
    period, method = inputs.timeline.conventions.period, inputs.settings.get("stripping", "interpolated")
    columns = defaultdict(list)
    for cap in caps:
        if cap.strike is None:
            inputs.note("caps: those at the money are priced but not fitted, as each has a strike of its own.")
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
            inputs.note(f"Warning: a strike is left out. {error}")
            continue
        caplet = replace(column[-1], instrument="caplet", length=period, tenor=str(period))
        for index, vol in enumerate(vols[first - periods.first :], first):
            start = periods.tenor(index)
            place = f"caps, caplet from {start} at {100 * strike:g}%"
            found.append(replace(caplet, start=start, expiry=str(start), vol=vol, place=place))
    if failures and len(failures) == len(columns):
        raise failures[0]
    if found:
        inputs.note("caps: stripped at each strike. The fit has a row for each stripped caplet, and prices each cap.")
    return found
