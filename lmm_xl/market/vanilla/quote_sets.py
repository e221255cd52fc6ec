"""Many vol quotes together: their order, repeats and weights, and which of them a stripping or a fit takes."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import BlockId, LmmError, Note, Span, Subject, info, warning
from lmm_xl.market.curves.quotes import repeat_notes

from .periods import Periods
from .quotes import Quote, cap_strike

NEAR_THE_MONEY = 5e-4  # a strike this close to the money is as good as at it


def in_order(quotes: Iterable[Quote]) -> list[Quote]:
    """One block's quotes in the order that results show: by expiry or maturity, then by tenor, then by strike.

    Of a cube, those at the money come first.
    """

    def key(quote: Quote) -> tuple[float, ...]:
        strike = -np.inf if quote.strike is None else quote.strike
        if quote.instrument == "swaption":
            return quote.strike is not None, quote.start.years, quote.length.years, strike
        return (quote.start + quote.length).years, strike

    return sorted(quotes, key=key)


def distinct_quotes(given: Iterable[Quote], notes: list[Note]) -> list[Quote]:
    """Each option once, in the order given. Two different vols for one option are refused."""
    quotes: dict[tuple[str, Tenor, Tenor, float | None], Quote] = {}
    repeats = []
    for quote in given:
        first = quotes.setdefault((quote.instrument, quote.start, quote.length, quote.strike), quote)
        if first is quote:
            continue
        if (first.vol, first.vol_type) != (quote.vol, quote.vol_type):
            where = "" if first.block == quote.block else f" (at {first.place})"
            raise LmmError(f"there are two quotes, {first.vol:.4%}{where} and {quote.vol:.4%}. Keep one.", quote.place)
        if first.block == quote.block:  # a smile may well repeat the swaption matrix's quote
            repeats.append(quote.subject)
    notes += repeat_notes(repeats)
    if holes := fillable_holes(quote for quote in quotes.values() if quote.instrument != "swaption"):
        quote, strike = holes[0]
        maturity = f"{quote.expiry or quote.tenor}".removesuffix(".0")
        level = "ATM" if strike is None else f"{100 * strike:g}%"
        text = (
            f"{len(holes)} blank(s) among the strikes, such as {maturity}, {level}. "
            "A calibration fills them from the maturities on either side, scaled to the row's own quotes."
        )
        notes.append(info(quote.block, text))
    return list(quotes.values())


def with_weights(
    quotes: Sequence[Quote], weights: Mapping[tuple[Tenor, Tenor], float], notes: list[Note]
) -> list[Quote]:
    """The quotes, with weights for the swaptions by expiry and tenor. A swaption that is given none has 1."""
    quoted = {(quote.start, quote.length) for quote in quotes if quote.instrument == "swaption"}
    text = f"{len(quoted & set(weights))} of {len(quoted)} swaptions have one; the others have 1."
    notes.append(info(BlockId.WEIGHTS, text))
    if unused := [f"{start} into {length}" for start, length in weights if (start, length) not in quoted]:
        notes.append(warning(BlockId.WEIGHTS, f"{len(unused)} have no swaption quote, such as {unused[0]}."))
    return [
        replace(q, weight=weights.get((q.start, q.length), 1.0)) if q.instrument == "swaption" else q for q in quotes
    ]


def by_strike(quotes: Sequence[Quote], periods: Periods) -> list[list[Quote]]:
    """The quotes of each stripping: one for each strike of the caps, with the caplets at that strike."""
    refuse_offsets(quotes)
    columns: dict[float | None, list[Quote]] = {}
    for quote in quotes:
        columns.setdefault(quote.strike, []).append(quote)
    if len(nearest_the_money(quotes, periods)) == len(quotes) and all(q.instrument == "caplet" for q in quotes):
        return [list(quotes)]  # one caplet for each expiry, each at its own strike
    with_caps = [column for column in columns.values() if any(quote.instrument == "cap" for quote in column)]
    for column in columns.values():
        if with_caps and column not in with_caps:
            raise LmmError("no cap has this strike. Quote caplets and caps at the same strikes.", column[0].place)
    return list(columns.values())


def refuse_offsets(quotes: Iterable[Quote]) -> None:
    """A stripping follows one strike through the maturities, and at one offset each maturity has its own."""
    if quote := next((quote for quote in quotes if quote.offset), None):
        raise LmmError(
            "this needs the same strikes at each maturity, and offsets from the money differ. Quote them by strike, "
            "or keep only the ATM column. A calibration takes offsets.",
            quote.block,
        )


def overlap_notes(quotes: Sequence[Quote]) -> list[Note]:
    """A note of the caps that are not stripped, because quoted caplets cover all their periods."""
    ends = [(quote.start + quote.length).years for quote in quotes]
    reach = max((end for quote, end in zip(quotes, ends, strict=True) if quote.instrument == "caplet"), default=0)
    covered = [str(q.tenor) for q, end in zip(quotes, ends, strict=True) if q.instrument == "cap" and end <= reach]
    if not covered:
        return []
    return [info(BlockId.CAPS, f"not stripped where caplet quotes cover them: {', '.join(dict.fromkeys(covered))}.")]


Smile = dict[float | None, Quote]  # the quotes of one maturity, by strike


def nearest_the_money(quotes: Iterable[Quote], periods: Periods) -> list[Quote]:
    """One quote for each cap and caplet: as quoted at the money, else linear in strike, else the nearest strike.

    A strike that a maturity lacks is first filled from the maturities on either side.
    """
    smiles = _smiles(quotes)
    chosen = []
    for smile, holes in zip(smiles, _holes(smiles), strict=True):
        if None in smile or (len(smile) == 1 and not holes):
            chosen.append(smile.get(None) or next(iter(smile.values())))
            continue
        quoted = sorted(smile.values(), key=lambda quote: cap_strike(quote, periods))
        money = cap_strike(replace(quoted[0], strike=None), periods)
        vols = {cap_strike(quote, periods): quote.vol for quote in quoted}
        for hole, donors in holes.items():
            at = money if hole is None else hole
            vols.setdefault(at, _filled(smile, donors, at, periods))
        strikes = sorted(vols)
        strike = float(np.clip(money, strikes[0], strikes[-1]))
        vol = float(np.interp(strike, strikes, [vols[k] for k in strikes]))
        inside = strikes[0] < strike < strikes[-1] or None in holes
        nearest = min(quoted, key=lambda quote: abs(cap_strike(quote, periods) - strike))
        chosen.append(replace(nearest, strike=None if inside else strike, vol=vol))
    return chosen


def money_outside_strikes(quotes: Sequence[Quote], money: Sequence[float]) -> list[Note]:
    """A warning for each block with smiles whose strikes all lie on one side of the money.

    `money` has the at-the-money strike of each quote's option, as a decimal.
    """
    rates, outside = dict(zip(quotes, money, strict=True)), defaultdict(list)
    smiles = _smiles(quotes)
    caps = [smile for smile in smiles if _any(smile).instrument != "swaption"]
    swaptions = [smile for smile in smiles if _any(smile).instrument == "swaption"]
    for smile, holes in zip(caps + swaptions, _holes(caps) + [{}] * len(swaptions), strict=True):
        strikes = [strike for strike in (*smile, *holes) if strike is not None]
        if len(strikes) > 1 and None not in smile and None not in holes:
            quote = _any(smile)
            if not min(strikes) - NEAR_THE_MONEY <= rates[quote] <= max(strikes) + NEAR_THE_MONEY:
                outside[quote.block].append(quote)
    notes = []
    for block, found in outside.items():
        first, more = found[0], f" (and {len(found) - 1} more)" if len(found) > 1 else ""
        name = {"cap": first.end, "caplet": first.start}.get(first.instrument, f"{first.start} x {first.length}")
        span = Span(min(quote.start.years for quote in found), max(quote.end.years for quote in found))
        text = (
            f"at {name}{more} the money, {rates[first]:.2%}, lies outside the quoted strikes, so its vol is "
            "extrapolated. Add an ATM vol."
        )
        notes.append(warning(Subject(block, span), text))
    return notes


def fillable_holes(quotes: Iterable[Quote]) -> list[tuple[Quote, float | None]]:
    """Each strike that `nearest_the_money` fills, with a quote of the maturity that lacks it."""
    smiles = _smiles(quotes)
    return [(_any(smile), strike) for smile, holes in zip(smiles, _holes(smiles), strict=True) for strike in holes]


def donors_of_holes(quotes: Iterable[Quote]) -> list[Quote]:
    """The quotes of each maturity from which `nearest_the_money` fills a strike of another."""
    donors = (donor for holes in _holes(_smiles(quotes)) for sides in holes.values() for donor in sides)
    return list(dict.fromkeys(quote for donor in donors for quote in donor.values()))


def _smiles(quotes: Iterable[Quote]) -> list[Smile]:
    smiles: dict[tuple[str, Tenor, Tenor], Smile] = defaultdict(dict)
    for quote in quotes:
        smiles[quote.instrument, quote.start, quote.length][quote.strike] = quote
    return list(smiles.values())


def _any(smile: Smile) -> Quote:
    return next(iter(smile.values()))


def _maturity(smile: Smile) -> float:
    return _any(smile).start.years + _any(smile).length.years


def _holes(smiles: Sequence[Smile]) -> list[dict[float | None, list[Smile]]]:
    """For each smile, the strikes that it lacks, each with the nearest shorter and longer smile that has it.

    A donor must share a strike with the smile, to set the level. So lone quotes at differing strikes have no holes.
    """
    donors = sorted((smile for smile in smiles if len(smile) > 1), key=_maturity)
    strikes = {strike for donor in donors for strike in donor}
    found = []
    for smile in smiles:
        before: dict[float | None, Smile] = {}
        after: dict[float | None, Smile] = {}
        own = _any(smile)
        for donor in [] if None in smile or strikes <= smile.keys() else donors:
            lacking, other = [strike for strike in donor if strike not in smile], _any(donor)
            if 0 < len(lacking) < len(donor) and (other.instrument, other.vol_type) == (own.instrument, own.vol_type):
                if _maturity(donor) < _maturity(smile):
                    before |= dict.fromkeys(lacking, donor)
                else:
                    after = dict.fromkeys(lacking, donor) | after
        found.append({k: [side[k] for side in (before, after) if k in side] for k in before | after})
    return found


def _filled(smile: Smile, donors: Sequence[Smile], strike: float, periods: Periods) -> float:
    """Linear in maturity between the donors' vols, each scaled to the level of the smile's own quotes."""
    vols = []
    for donor in donors:
        shape = sorted((cap_strike(quote, periods), quote.vol) for quote in donor.values())
        levels = sorted((cap_strike(q, periods), q.vol / donor[k].vol) for k, q in smile.items() if k in donor)
        vols.append(np.interp(strike, *np.array(shape).T) * np.interp(strike, *np.array(levels).T))
    return float(np.interp(_maturity(smile), [_maturity(donor) for donor in donors], vols))
