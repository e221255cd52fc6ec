"""Signs that a quote is mistyped or stale. Each is a warning: the market may really be like that."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import pairwise
from math import exp, log, log1p

import numpy as np

from lmm_xl.diagnostics import LmmError, Note, Span, Subject, warning
from lmm_xl.market.curves.quotes import CurveQuote, CurveQuotes
from lmm_xl.market.doubts import reach_of_vol
from lmm_xl.market.vanilla.periods import Caps, Periods
from lmm_xl.market.vanilla.quotes import Quote, QuoteId, caps_of
from lmm_xl.model.swaptions import Swaps

from .problem import Problem

LISTED = 3  # warnings of each kind
SPREAD = 0.025  # of a vol: an arbitrage must outlast moving each quote this far, for rounding and bid-ask
SHORTEST = 0.08  # years: under a month, rates follow meeting dates, and rounded factors give rough ones


@dataclass(frozen=True)
class Rule:
    """A point is out of line if it misses by `least` (`at_end` for the first and last), and by `times` as much as
    any point nearby does once it is gone. A real kink fails the second test, as it stays when one point goes."""

    least: float
    at_end: float
    times: float


RATES = Rule(0.0025, 0.01, 5)
LOG_VOLS = Rule(0.18, 0.5, 3)

Point = tuple[float, float]
Bands = tuple[list[float], list[float], Caps]


def quote_warnings(problem: Problem, curves: Sequence[CurveQuotes]) -> list[Note]:
    """Warnings of curve and vol quotes that are out of line or copied, or that admit arbitrage."""
    dear = _first_few(list(_dear_swaptions(problem)), problem.quotes)
    return [*curve_warnings(curves), *vol_warnings(problem.quotes, problem.periods), *dear, *problem.strike_warnings()]


def curve_warnings(curves: Sequence[CurveQuotes]) -> list[Note]:
    """A warning for each curve quote that is out of line with its neighbours."""
    return list(curve_outliers([quote for curve in curves for quote in curve.listed()]))


@contextmanager
def suspecting(curves: Sequence[CurveQuotes]) -> Iterator[None]:
    """Add to an error the name of a curve quote that is out of line, since a bad rate makes good vols look wrong."""
    try:
        yield
    except LmmError as error:
        for note in curve_warnings(curves)[:1] if error.place else ():  # a run that was stopped has no place
            cause = f" The cause may be {note.subject}, which is out of line."
            error.message = error.message.removesuffix(cause) + cause
        raise


def vol_warnings(quotes: Sequence[Quote], periods: Periods | None = None) -> list[Note]:
    """Warnings of vols that are out of line or copied; and given their `periods`, of caps that admit arbitrage."""
    checks = [vol_outliers(quotes), copied_rows(quotes)]
    if periods:
        priced = [(grid, _price_bands(periods, grid)) for grid in _struck(quotes)]
        checks += [_across_strikes(periods, priced), _across_maturities(priced)]
    return [note for found in checks for note in _first_few(list(found), quotes)]


def _first_few(found: list[Note], quotes: Sequence[Quote]) -> list[Note]:
    """Of many warnings of one kind, the last that is listed stands for the rest, and bears on all that they do."""
    if len(found) <= LISTED:
        return found
    last, rest = found[LISTED - 1], [note.subject.item for note in found[LISTED - 1 :]]
    spans = [reach_of_vol(item, quotes) if isinstance(item, QuoteId) else Span() for item in rest]
    whole = Span(min(span.start for span in spans), max(span.end for span in spans))
    text = f"{last.text} There are {len(found) - LISTED} more like it."
    return [*found[: LISTED - 1], warning(replace(last.subject, item=whole), text)]


def _expected(points: Sequence[Point], index: int) -> float:
    """On the line between the neighbours. At an end, the nearest value that is level with them or on their line."""
    x, y = points[index]
    inside = 0 < index < len(points) - 1
    near = (index - 1, index + 1) if inside else (1, 2) if index == 0 else (index - 1, index - 2)
    (x0, y0), (x1, y1) = (points[i] for i in near)
    line = y0 + (y1 - y0) * (x - x0) / (x1 - x0) if x1 != x0 else y0
    return line if inside else min(max(y, min(line, y0, y1)), max(line, y0, y1))


def _outliers(points: Sequence[Point], rule: Rule) -> dict[int, float]:
    """The value that each point out of line was expected to have. The points are in order."""
    found = {}
    for index in range(len(points) if len(points) >= 5 else 0):
        expected = _expected(points, index)
        miss = abs(points[index][1] - expected)
        if miss < (rule.least if 0 < index < len(points) - 1 else rule.at_end):
            continue
        rest = [*points[max(index - 4, 0) : index], *points[index + 1 : index + 5]]
        if all(rule.times * abs(rest[i][1] - _expected(rest, i)) < miss for i in range(1, len(rest) - 1)):
            found[index] = expected
    # A wrong end puts its neighbour off the line too, and the reverse: blame the one that misses by more.
    misses = {index: abs(points[index][1] - expected) for index, expected in found.items()}
    return {i: found[i] for i in found if misses[i] >= max(misses.get(i - 1, 0), misses.get(i + 1, 0))}


def curve_outliers(quotes: Sequence[CurveQuote]) -> Iterator[Note]:
    """A warning for each rate that is off the line of its neighbours, which are of the same curve and kind."""
    lines: dict[tuple[str, str], dict[float, CurveQuote]] = defaultdict(dict)
    for quote in sorted(quotes, key=lambda quote: quote.id.end):
        if quote.id.end >= SHORTEST:
            lines[quote.id.block, quote.id.kind][quote.id.end] = quote
    for by_time in lines.values():
        line = list(by_time.values())
        for index, expected in _outliers([(log1p(quote.id.end), quote.rate) for quote in line], RATES).items():
            quote = line[index]
            what = "its zero rate" if quote.id.kind == "zero rate" else "its rate"
            text = f"{what} of {quote.rate:.3%} is out of line with its neighbours, which suggest about {expected:.2%}."
            yield warning(quote.subject, f"{text} Check it.")


def _row(quote: Quote) -> float:
    """In years. A compounded rate's first caplet starts now, and counts with its variance's third of a period."""
    return quote.start.years + (quote.length.years if quote.instrument == "cap" else 0) or quote.length.years / 3


def _column(quote: Quote) -> float | None:
    return quote.length.years if quote.instrument == "swaption" else quote.offset or quote.strike


def _grids(quotes: Sequence[Quote]) -> Iterator[list[Quote]]:
    """Quotes that can be compared, by row and then by column."""
    grids = defaultdict(list)
    for quote in sorted(quotes, key=lambda quote: (_row(quote), _column(quote) or 0)):
        grids[quote.instrument, quote.vol_type].append(quote)
    yield from grids.values()


def vol_outliers(quotes: Sequence[Quote]) -> Iterator[Note]:
    """A warning for each vol that is off the line of its neighbours: down a column, or along a row of swaptions.

    A smile may bend sharply, so strikes are not compared.
    """
    for grid in _grids(quotes):
        lines: dict[tuple[bool, object], list[Quote]] = defaultdict(list)
        # A stripping at the money has a strike of its own on each row.
        lone = grid[0].instrument != "swaption" and len(set(map(_row, grid))) == len(grid)
        for quote in grid:
            strike = None if lone else (quote.id.strike, quote.id.offset)
            lines[True, (None if lone else _column(quote), strike)].append(quote)
            if quote.instrument == "swaption":
                lines[False, (_row(quote), strike)].append(quote)
        found: dict[Quote, float] = {}
        for (down, _), line in lines.items():
            points = [(log(_row(quote) if down else quote.length.years), log(quote.vol)) for quote in line]
            for index, expected in _outliers(points, LOG_VOLS).items():
                found.setdefault(line[index], exp(expected))
        for quote in sorted(found, key=lambda quote: -abs(log(quote.vol / found[quote]))):
            yield warning(
                quote.subject,
                f"{100 * quote.vol:.4g}% is out of line with its neighbours, which suggest about "
                f"{100 * found[quote]:.3g}%. Check it.",
            )


def copied_rows(quotes: Sequence[Quote]) -> Iterator[Note]:
    """A warning for a row of varied vols that repeats the row before, where most rows do not."""
    for grid in _grids(quotes):
        rows: dict[float, list[Quote]] = defaultdict(list)
        for quote in grid:
            rows[_row(quote)].append(quote)
        pairs = list(pairwise(rows.values()))
        same = [(a, b) for a, b in pairs if [(_column(q), q.vol) for q in a] == [(_column(q), q.vol) for q in b]]
        for first, second in same if 2 * len(same) < len(pairs) else ():
            if len({quote.vol for quote in first}) > 2:
                names = [f"{row[0].expiry or row[0].tenor}".removesuffix(".0") for row in (first, second)]
                spans = [reach_of_vol(quote.id, quotes) for quote in (*first, *second)]
                both = Span(min(span.start for span in spans), max(span.end for span in spans))
                subject = Subject(second[0].block, both, f"{first[0].instrument}s, {names[1]}")
                yield warning(subject, f"the row repeats that of {names[0]}. Check both.")


def _price_bands(periods: Periods, quotes: Sequence[Quote]) -> Bands:
    """The least and the most that caps or caplets of one vol type are worth, at the ends of the spread."""
    caps = caps_of(quotes, periods)
    vols = np.array([[quote.vol] for quote in quotes])
    intrinsic = [
        periods.annuities[first : last + 1] @ np.maximum(periods.forwards[first : last + 1] - strike, 0)
        for first, last, strike in zip(caps.first, caps.last, caps.strikes, strict=True)
    ]
    low, high = (caps.values(quotes[0].vol_type, vols * (1 + move)) + intrinsic for move in (-SPREAD, SPREAD))
    return (low - 1e-9).tolist(), (high + 1e-9).tolist(), caps


def _struck(quotes: Sequence[Quote]) -> Iterator[list[Quote]]:
    return _grids([quote for quote in quotes if quote.instrument != "swaption" and quote.strike is not None])


def _across_strikes(periods: Periods, priced: Sequence[tuple[list[Quote], Bands]]) -> Iterator[Note]:
    """Call spreads, put spreads and butterflies cannot cost less than nothing."""
    for grid, (low, high, caps) in priced:
        strikes, name = caps.strikes.tolist(), grid[0].instrument
        for i in range(1, len(grid)):
            if _row(grid[i - 1]) != _row(grid[i]):
                continue
            gap, before = strikes[i] - strikes[i - 1], f"{100 * strikes[i - 1]:g}%"
            annuity = periods.annuities[caps.first[i] : caps.last[i] + 1].sum()
            if low[i] > high[i - 1]:
                yield warning(
                    grid[i].subject, f"arbitrage: this {name} costs more than the one struck at {before}. Check both."
                )
            elif low[i - 1] - high[i] > annuity * gap:
                yield warning(
                    grid[i].subject, f"arbitrage: its floor costs less than the one struck at {before}. Check both."
                )
            elif i + 1 < len(grid) and _row(grid[i + 1]) == _row(grid[i]):
                share = gap / (strikes[i + 1] - strikes[i - 1])
                if low[i] > (1 - share) * high[i - 1] + share * high[i + 1]:
                    yield warning(
                        grid[i].subject,
                        f"arbitrage: the butterfly on this strike has a negative price, as {name} "
                        "prices are not convex here. Check it and its neighbours.",
                    )


def _across_maturities(priced: Sequence[tuple[list[Quote], Bands]]) -> Iterator[Note]:
    """At one strike, a longer cap holds the shorter."""
    for grid, (low, high, _) in priced:
        shorter: dict[float | None, int] = {}
        for i, quote in enumerate(grid if grid[0].instrument == "cap" else ()):
            if quote.strike in shorter and high[i] < low[shorter[quote.strike]]:
                other = grid[shorter[quote.strike]].tenor
                yield warning(
                    quote.subject, f"arbitrage: this cap costs less than the shorter one of {other}. Check both."
                )
            shorter[quote.strike] = i


def _caplet_values(problem: Problem) -> list[float]:
    """At the money, from period 1. Quotes at other strikes would need a smile to say what these are."""
    periods, targets = problem.periods, problem.cap_targets
    if not targets or any(quote.strike is not None for quote in targets):
        return []
    try:
        vols = problem.stepped_caplet_vols
    except LmmError:
        return []
    used = slice(periods.first, periods.first + len(vols))
    values = problem.vol_type.time_value(periods.forwards[used], periods.forwards[used], periods.expiries[used], vols)
    return list((periods.annuities[used] * values).tolist())[1 - periods.first :]


def _dear_swaptions(problem: Problem) -> Iterator[Note]:
    """An option on a sum is worth no more than options on its parts, each at its own money. This holds in any model."""
    quotes = [quote for quote in problem.swaption_quotes if not quote.off_grid(problem.period)]
    if not quotes:
        return
    # Only these are laid out, as a price off the quotes needs the check and no calibration.
    swaps, caplets = Swaps.of(problem.periods, quotes, problem.options.swaption_formula), _caplet_values(problem)
    spans, vols, prices = problem.spans(quotes), np.array([quote.vol for quote in quotes]), swaps.annuities.copy()
    for kind in {quote.vol_type for quote in quotes}:
        own = np.array([quote.vol_type == kind for quote in quotes])
        prices[own] *= kind.time_value(swaps.rates[own], swaps.rates[own], swaps.expiries[own], vols[own])
    values, by_span = dict(zip(spans, prices.tolist(), strict=True)), dict(zip(spans, quotes, strict=True))
    for (first, last), value in values.items():
        bounds = {"the caplets over the same periods": sum(caplets[first - 1 : last])} if last <= len(caplets) else {}
        for split in range(first, last):
            parts = (first, split), (split + 1, last)
            if parts[0] in values and value > (bound := values[parts[0]] + values.get(parts[1], np.inf)):
                names = " and ".join(f"{by_span[part].start} into {by_span[part].length}" for part in parts)
                bounds[f"its parts, {names}"] = bound
        cheapest = min(bounds, key=bounds.__getitem__, default=None)
        if cheapest and value * (1 - SPREAD) > bounds[cheapest] * (1 + SPREAD):
            excess = value / bounds[cheapest] - 1
            yield warning(
                by_span[first, last].subject, f"arbitrage: it costs {excess:.0%} more than {cheapest}. Check them."
            )
