"""Seeded books that QuantLib marks with hidden errors, and the score of LMM_VALIDATE on them."""

import datetime as dt
import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import QuantLib as ql

from support.booked_swaps import from_ql
from support.markets import block, padded, run, summary
from support.quantlib_desk import EXPIRIES, RULES, TENORS, YEARS, Deal, Desk, calendar_of
from support.quantlib_oracle import to_ql

# Each kind of error, with what the cause must say to count as naming it.
OWN = {
    "sign": "other sign",
    "side": "value it as a",
    "notional": "notional is",
    "day count": "accrue",
    "frequency": "every",
    "spread": "spread of",
    "stub": "back stub",
    "roll": "IMM",
    "strike": "strike is",
    "date": "(start|end) is",
    "clean": "clean",
    "fixing": "miss.*fixing",
    "expiry": "runs to the swap's start|option expiry is start",
    "premium": "leaves out the premium",
    "vol type": "Black's formula, at the normal vol",
    "flat vol": "at-the-money vol",
}
SHARED = ("convention", "quote", "stale date", "single curve")
UNKNOWN = ("haircut", "amortising", "gearing", "vol markup")
HEADER = ["trade", "product", "side", "start", "end", "strike", "notional", "premium", "premium date", "stub", "mark"]


@dataclass(frozen=True)
class Error:
    """It changes one trade's terms, or else those of the desk."""

    kind: str
    pattern: str | None
    changes: dict
    trade: int | None = None


def months_after(date, months):
    return from_ql(to_ql(date) + ql.Period(int(months), ql.Months))


class MarkedBook:
    """`kinds` are those of the errors to hide, if the book has trades that can take them."""

    def __init__(self, seed, kinds, size=None, market=None):
        self.rng = np.random.default_rng(seed)
        self.desk = self._desk(market or self.pick(*RULES))
        self.deals = [self._deal() for _ in range(size or self.rng.integers(5, 51))]
        self.decimals, self.errors = self.pick(0, 0, 2), []
        for kind in kinds:
            self.hide(kind)

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def _desk(self, name):
        rng, rules = self.rng, RULES[name]
        calendar = calendar_of(rules.calendar)
        today = from_ql(calendar.adjust(ql.Date(3, 1, 2023) + int(rng.integers(1400))))
        short, slope = rng.uniform(6, 8) if name == "ZAR" else rng.uniform(2, 4.5), rng.uniform(-0.6, 1.2)

        def rate(years):
            return round(short + slope * (1 - np.exp(-years / 5)) + rng.normal(0, 0.004), 3)

        swaps, level = tuple(map(rate, YEARS)), rng.uniform(55, 95)
        ois = tuple(round(each - rng.uniform(0.14, 0.16), 3) for each in swaps) if rules.ois_lag else ()
        vols = tuple(
            tuple(round(level + 20 * np.exp(-m / 100) - 18 * np.exp(-m / 8) - 0.4 * n, 1) for n in TENORS)
            for m in EXPIRIES
        )
        caps = tuple((round(short) + k, round(level + 3 * k + 1.5 * k * k, 1)) for k in (-1.5, -1, 0, 1, 2, 3))
        days = [day for back in range(400, 0, -1) if calendar.isBusinessDay(to_ql(day := today - dt.timedelta(back)))]
        fixings = tuple(
            zip(days, (short + rng.normal(0, 0.02, len(days)).cumsum()[::-1]).round(3).tolist(), strict=True)
        )
        return Desk(name, rules, today, rate(0.3), swaps, ois, vols, caps, rng.random() < 0.3, fixings)

    def _deal(self):
        rng, desk, pick = self.rng, self.desk, self.pick
        term_only = () if desk.rules.overnight else ("fra", "cap", "floor")
        product = pick("swap", "swap", "swap", "swaption", "swaption", *term_only)
        lead = {"swap": pick(-900, -300, 400), "fra": 500, "swaption": pick(400, 3600)}.get(product, pick(-300, 500))
        start = desk.today + dt.timedelta(int(np.sign(lead) * rng.integers(20, abs(lead))))
        start = start.replace(day=min(start.day, 28))
        months = desk.rules.months if product == "fra" else 12 * pick(3, 4, 5, 7, 10)
        months = pick(months, months, 180, 240) if product == "swap" else months
        end = months_after(start, months)
        if product == "swap" and (shape := rng.random()) < 0.2:  # with a stub
            end = months_after(start, months + pick(1, 2, 4, 5, 7))
        elif product == "swap" and shape < 0.3:  # between two IMM dates, but rolling on the day of its end
            start = from_ql(ql.IMM.nextDate(to_ql(start)))
            end = from_ql(ql.Date.nthWeekday(3, ql.Wednesday, start.month, start.year + months // 12))
        strike = round(np.interp(months / 12, YEARS, desk.swaps) + rng.uniform(-0.7, 0.7), pick(2, 2, 3)) / 100
        notional = 1e6 * pick(5, 10, 15, 20, 25, 40, 50, 75, 100, 120, 250)
        deal = Deal(
            product, None if product in ("cap", "floor") else pick("payer", "receiver"), start, end, strike, notional
        )
        if product in ("swap", "fra"):
            return deal
        deal = replace(deal, notional=pick(1, 1, -1) * notional)
        if rng.random() < 0.25:
            due = from_ql(desk.later(to_ql(desk.today), int(rng.integers(2, 200))))
            deal = replace(deal, premium=round(notional * rng.uniform(0.002, 0.02), -2), premium_date=due)
        return deal

    def hide(self, kind):
        """On a trade that has no error yet. One that QuantLib cannot price is drawn again."""
        for _ in range(60):
            if kind in SHARED:
                error = self._shared(kind)
                is_free = error and not any(set(error.changes) & set(e.changes) for e in self.errors if e.trade is None)
            else:
                trade = int(self.rng.integers(len(self.deals)))
                changes = self._own(kind, self.deals[trade])
                error = Error(kind, OWN.get(kind), changes, trade)
                is_free = changes and all(other.trade != trade for other in self.errors)
            try:
                if is_free and self.marks([*self.errors, error]).size:
                    return self.errors.append(error)
            except RuntimeError:
                continue

    def _mistyped(self, value, decimals):
        """Two neighbouring digits swapped, or one digit wrong, and within a third of the right value."""
        while True:
            digits = list(str(round(value * 10**decimals)))
            at = self.rng.integers(len(digits))
            if at and self.rng.random() < 0.5:
                digits[at - 1], digits[at] = digits[at], digits[at - 1]
            else:
                digits[at] = str(self.rng.integers(10))
            if 1e-9 < abs((typed := int("".join(digits)) / 10**decimals) - value) < value / 3:
                return typed

    def _mistyped_date(self, deal):
        term = self.pick("start", "end")
        date = getattr(deal, term)
        slips = [months_after(date, 12), months_after(date, -12), date.replace(month=self.rng.integers(1, 13))]
        slips += [date.replace(day=day) for day in (date.day - 10, date.day + 10) if 0 < day < 29]
        slips += [dt.date(date.year, date.day, date.month)] if date.day < 13 else []
        changed = replace(deal, **{term: self.pick(*slips)})
        is_valid = changed != deal and (changed.end - changed.start).days > 20
        return (
            is_valid
            and (deal.product != "fra" or (changed.start - self.desk.today).days > 7)
            and {term: getattr(changed, term)}
        )

    def _own(self, kind, deal):
        """The changes to a trade's terms, or something false if it cannot have this error."""
        pick, rng, desk, product = self.pick, self.rng, self.desk, deal.product
        is_swap, is_option = product == "swap", product in ("swaption", "cap", "floor")
        is_running = is_swap and (desk.today - deal.start).days > 10
        if kind == "sign":
            return {"notional": -deal.notional}
        if kind == "side":
            other = {"side": "receiver" if deal.side == "payer" else "payer"}
            return is_option and (other if deal.side else {"product": "cap" if product == "floor" else "floor"})
        if kind == "notional":
            return {"notional": deal.notional * pick(10, 0.1, 1000, 0.001, 2, 100)}
        if kind == "day count":
            term = pick("day_count", "fixed_day_count") if is_swap else "day_count"
            name = pick("ACT/360", "ACT/365F", "30/360", "ACT/ACT")
            return product != "swaption" and name != getattr(desk.rules, term) and {term: name}
        if kind == "frequency":
            months = pick(3, 6, 12)
            return is_swap and months != desk.rules.fixed_months and {"fixed_months": months}
        if kind == "spread":
            return is_swap and {"spread": pick(1, -1) * pick(int(rng.integers(1, 40)), 25, 50, 75, 100) / 1e4}
        if kind == "stub":
            return is_swap and deal.start.month != deal.end.month and {"stub_last": True}
        if kind == "roll":
            return is_swap and all(ql.IMM.isIMMdate(to_ql(day)) for day in (deal.start, deal.end)) and {"imm": True}
        if kind == "strike":
            return {
                "strike": self._mistyped(100 * deal.strike, 2 if round(deal.strike, 4) == round(deal.strike, 9) else 3)
                / 100
            }
        if kind == "date":
            return self._mistyped_date(deal)
        if kind == "clean":
            return is_running and {"clean": True}
        if kind == "fixing":
            return is_running and {"lost_fixing": pick(1, 1, 2, 3, 7)}
        if kind == "expiry":
            is_short = product == "swaption" and (deal.start - desk.today).days < 300
            return is_short and desk.rules.spot_lag and {"expires_at_start": True}
        if kind == "premium":
            return deal.premium and {"premium": None}
        if kind == "vol type":
            return is_option and {"vol": "black"}
        if kind == "flat vol":
            return is_option and (desk.has_smile or product != "swaption") and {"vol": "flat"}
        if kind == "noise":
            return {"extra": abs(deal.notional) * pick(1, -1) * 10 ** rng.uniform(-4.5, -1.5)}
        if kind == "haircut":
            return {"haircut": rng.uniform(0.01, 0.2)}
        if kind == "amortising":
            return product in ("swap", "cap", "floor") and {"amortising": rng.uniform(0.1, 0.9)}
        if kind == "gearing":
            return is_swap and {"gearing": rng.uniform(0.9, 1.1)}
        return is_option and {"vol_markup": rng.uniform(-8, 8)}

    def _shared(self, kind):
        pick, desk, rules = self.pick, self.desk, self.desk.rules
        if kind == "stale date":
            date = from_ql(desk.later(to_ql(desk.today), -pick(1, 1, 2)))
            return Error(kind, f"valuation date is {date}", {"today": date})
        if kind == "single curve":
            return desk.ois and Error(kind, "single curve", {"ois": ()})
        if kind == "convention":
            count = "ACT/365F" if rules.day_count == "ACT/360" else "ACT/360"
            ways = [("linear_zero", True, "interpolation is linear zero")]
            ways += [("option_day_count", "ACT/360", "option day count is ACT/360")]
            if not rules.overnight:
                ways += [
                    ("fixed_day_count", count, f"fixed day count is {count}"),
                    ("fixed_months", 6, "fixed period is 6M"),
                ]
            term, value, pattern = pick(*ways)
            return Error(kind, pattern, {"rules": replace(rules, **{term: value})})
        term = pick("swaps", "swaps", "vols", *["ois"] * bool(desk.ois))
        if term == "vols":
            vols, i, j = list(map(list, desk.vols)), self.rng.integers(1, 9), self.rng.integers(1, 4)
            vols[i][j] = typed = self._mistyped(vols[i][j], 1)
            pattern = f"swaptions, {EXPIRIES[i]}M, {TENORS[j]}Y is {typed:g},"
            return not desk.has_smile and Error(kind, pattern, {"vols": tuple(map(tuple, vols))})
        rates, i = list(getattr(desk, term)), self.rng.integers(len(YEARS) - 2)
        rates[i] = typed = self._mistyped(rates[i], 3)
        pattern = f"for {'discount ' * (term == 'ois')}curve, \\w+ {YEARS[i]}Y is {typed:g},"
        return Error(kind, pattern, {term: tuple(rates)})

    def marks(self, errors):
        desk, deals = replace(self.desk), list(self.deals)
        for error in errors:
            if error.trade is None:
                desk = replace(desk, **error.changes)
            else:
                deals[error.trade] = replace(deals[error.trade], **error.changes)
        return desk.marks(deals)

    def sheet(self, marks=None):
        """The market and the blotter as they should be, with the marks as the desk has them."""
        marks = self.marks(self.errors).round(self.decimals) if marks is None else marks
        rows = []
        for i, (deal, mark) in enumerate(zip(self.deals, marks.tolist(), strict=True)):
            terms = deal.product, deal.side, deal.start, deal.end, round(deal.strike, 8), deal.notional
            stub = "front" if deal.start.day != deal.end.day else None  # QuantLib keeps even a stub of a day
            rows.append([f"T{i}", *terms, deal.premium, deal.premium_date, stub, mark])
        return padded(self.desk.rows() + block("trades", HEADER, *rows))


def table(result, name):
    header, *rows = run("PART", result, name)
    return [dict(zip(header, row, strict=True)) for row in rows]


def score(book, result):
    """Counts of what was hidden and what was found, and a line for each fault.

    An error that moves no mark by more than its tolerance cannot be seen, and is counted apart.
    """
    marks, counts, faults, theirs = table(result, "marks"), Counter(), [], book.marks(book.errors)
    causes = [row["cause"] or "" if row["status"] == "explained" else "" for row in marks]
    shared = [row["cause"] for row in table(result, "causes")]
    tolerances, differs = (
        np.array(each) for each in zip(*((r["tolerance"], r["status"] != "agrees") for r in marks), strict=True)
    )
    touched = np.zeros(len(marks), bool)
    for error in book.errors:
        moves = abs(theirs - book.marks([other for other in book.errors if other is not error]))
        touched |= moves > tolerances / 10
        if not ((moves > tolerances) & differs).any():
            counts["too small"] += 1
            continue
        if error.pattern is None:
            group, is_right = (
                "noise" if error.kind == "noise" else "unknown",
                marks[error.trade]["status"] == "unexplained",
            )
        else:
            texts = shared if error.trade is None else [causes[error.trade]]
            group, is_right = "errors", any(re.search(error.pattern, text) for text in texts)
        counts.update(
            {group: 1, f"{group} right": is_right, (error.kind, "hidden"): 1, (error.kind, "right"): is_right}
        )
        if not is_right:
            faults.append(f"{error}: {shared if error.trade is None else marks[error.trade]}")
    real = [error.pattern for error in book.errors if error.trade is None]
    for i in set(range(len(marks))) - {error.trade for error in book.errors}:
        is_false = any(not any(re.search(each, text) for each in real) for text in causes[i].split("; and ") if text)
        is_blamed = is_false or (differs[i] and not touched[i])
        counts.update({"correct trades": 1, "blamed": int(is_blamed)})
        faults += [f"blamed: {marks[i]}"] * bool(is_blamed)
    counts[summary(result)["verdict"]] += 1
    return counts, faults


def with_errors(seed):
    """One to three errors. One in five is of a kind that the search does not know."""
    rng = np.random.default_rng([seed, 1])
    pools = (list(OWN), SHARED, UNKNOWN)
    return MarkedBook(seed, [str(rng.choice(pools[i])) for i in rng.choice(3, rng.integers(1, 4), p=(0.6, 0.2, 0.2))])


def with_noise(seed):
    """Random amounts, of 0.3 to 300 bp of the notional, on one trade, on three, or on nearly all."""
    book = MarkedBook(seed, [])
    for trade in book.rng.permutation(len(book.deals))[: book.pick(1, 3, 50)].tolist():
        book.errors.append(Error("noise", None, book._own("noise", book.deals[trade]), trade))
    return book
