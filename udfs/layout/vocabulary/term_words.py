"""What people write in the cells of a trade's terms. A synonym for a frequency, a stub or the like goes here."""

import re

from lmm_xl.conventions.day_counts import DAY_COUNTS

from ...cells.words import squash


def plain_word(text: str) -> str:
    """Text as the keys of these tables have it: squashed, and without slashes, brackets or full stops."""
    return re.sub(r"[/().]", "", squash(text))


def day_count_word(text: str) -> str:
    """The same for a day count, in which Actual, Act and A are one."""
    return re.sub("act(ual)?", "a", plain_word(text))


def _table(**synonyms: str) -> dict[str, str]:
    """From each spelling to our word."""
    named = {word.replace("_", " "): others for word, others in synonyms.items()}
    return {plain_word(text): word for word, others in named.items() for text in (word, *others.split(","))}


NOTHING = frozenset(("", "\N{EM DASH}", "n/a", "na", "n.a.", "null", "nan"))  # what systems write in place of a blank
NO = ("no", "n", "none", "false", "nil")
YES = ("yes", "y", "true")
DAILY = ("daily", "1d", "on", "overnight")
ONCE = ("once", "t", "1t", "term", "atmaturity", "single")  # as a frequency
MODIFIED_FOLLOWING = ("modifiedfollowing", "modfollowing", "modfollow", "modfol", "modfoll", "mf")

MONTHS_OF_FREQUENCY = {
    **dict.fromkeys(("annual", "annually", "yearly", "a", "ann", "pa"), 12),
    **dict.fromkeys(("semiannual", "semiannually", "semi", "halfyearly", "s", "sa"), 6),
    **dict.fromkeys(("quarterly", "quarter", "qtr", "qtrly", "q"), 3),
    **dict.fromkeys(("monthly", "m"), 1),
}
DAY_COUNT_SYNONYMS = {
    **dict.fromkeys(("mm", "moneymarket"), "ACT/360"),
    **dict.fromkeys(("a365", "a365fixed"), "ACT/365F"),
    **dict.fromkeys(("30u360", "30360bondbasis", "bondbasis", "360360", "thirty360"), "30/360"),
    **dict.fromkeys(("eurobondbasis", "30e360eurobondbasis"), "30E/360"),
    "aaisda": "ACT/ACT",
    **{day_count_word(name): name for name in DAY_COUNTS},
}
ROLL_SYNONYMS = _table(EOM="end of month, month end, last", IMM="imm dates, third wednesday, 3rd wednesday")
USUAL_ROLLS = ("standard", "backward", "backwards", *MODIFIED_FOLLOWING)  # these say what a blank does
STUB_SYNONYMS = _table(
    front="short front, front short, short first, first, short initial, initial, short start, start, sf",
    back="short back, back short, short last, last, short final, final, short end, end, sb",
    long_front="front long, long first, long initial, long start, lf",
    long_back="back long, long last, long final, long end, lb",
)
SETTLEMENT_SYNONYMS = _table(
    physical="physically, physically settled, physical settlement, cleared physical, physical cleared, swap, "
    "delivery, p, phys",
    cash="cash settled, cash settlement, c, cash price, collateralised cash price, collateralized cash price, ccp",
    par_yield="par yield curve, par yield curve unadjusted, cash par yield, cash irr, irr",
)
CALL_RIGHT_SYNONYMS = _table(
    ours="our, us, we, own, by us, our call, our option",
    theirs="their, them, they, counterparty, cpty, by them, their call, their option",
)
