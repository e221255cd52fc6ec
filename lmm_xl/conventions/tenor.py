"""Lengths of time as a desk writes them."""

import re
from dataclasses import dataclass
from functools import lru_cache

from lmm_xl.diagnostics import LmmError

MAX_YEARS = 150

_PART = re.compile(r"(\d+(?:\.\d+)?)(years?|yrs?|y|months?|mths?|mos?|m|weeks?|wks?|w|days?|d)")


@dataclass(frozen=True)
class Tenor:
    """A length of time in whole months plus calendar days, such as 3M, 10Y or 2W."""

    months: int = 0
    days: float = 0.0

    def __post_init__(self) -> None:
        if not 0 <= self.years <= MAX_YEARS:
            raise LmmError(f"a tenor must lie between 0 and {MAX_YEARS} years. Write it like 3M or 10Y.")

    @property
    def years(self) -> float:
        """The length in years, with 12 months or 365 days to a year."""
        return self.months / 12 + self.days / 365

    @classmethod
    def from_years(cls, years: float) -> "Tenor":
        """The tenor of this many years: whole months if it is that to three decimals (0.083 is 1M), or else days."""
        if abs(years) <= MAX_YEARS and abs(years * 12 - round(years * 12)) < 0.0061:
            return cls(round(years * 12))
        return cls(days=years * 365)

    @classmethod
    @lru_cache(4096)  # a matrix names each tenor many times
    def parse(cls, text: str) -> "Tenor | None":
        """The tenor written as `3M`, `18M`, `1Y6M`, `2y`, `1.5Y` or `10 years`, or None for other text."""
        compact = "".join(text.split()).lower()
        parts = _PART.findall(compact) if len(compact) <= 40 else []
        if not parts or "".join(count + unit for count, unit in parts) != compact:
            return None
        total = cls()
        for count, unit in parts:
            if unit[0] in "ym":
                total += cls.from_years(float(count) / (12 if unit[0] == "m" else 1))
            else:
                total += cls(days=float(count) * (7 if unit[0] == "w" else 1))
        return total

    def __add__(self, other: "Tenor") -> "Tenor":
        return _shared(self.months + other.months, self.days + other.days)

    def __mul__(self, count: int) -> "Tenor":
        return Tenor(self.months * count, self.days * count)

    def count(self, period: "Tenor") -> int | None:
        """How many periods this is, or None if it is not a whole number of them."""
        return None if self.days or self.months % period.months else self.months // period.months

    def __str__(self) -> str:
        years, months = divmod(self.months, 12)
        days = f"{self.days / 7:g}W" if self.days % 7 == 0 else f"{self.days:.6g}D"
        parts = [f"{years}Y" * bool(years), f"{months}M" * bool(months), days * bool(self.days)]
        return "".join(parts) or "0M"


_shared = lru_cache(4096, typed=True)(Tenor)  # the same few sums come up for every quote and trade
