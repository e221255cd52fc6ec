"""What `LMM_HELP("terms")` says of each column of the trades block: its values, and its meaning."""

from lmm_xl.conventions.day_counts import DAY_COUNTS
from lmm_xl.products.dates import STUBS
from lmm_xl.products.trades import SETTLEMENTS

_WHEN, _DAYS, _PERIOD = "a date, or a tenor from spot", "business days", "a tenor, or a word such as quarterly"

TERM_HELP = {
    "trade": ("any name", "It heads the trade's results, and links it to its rows in schedules."),
    "product": ('see LMM_HELP("products")', "What the trade is."),
    "side": ("payer, receiver", "Of the fixed or structured leg. To buy an FRA is to pay fixed."),
    "start": (_WHEN, "Of the first period. For an option on a swap, it is the swap's start, and not the expiry."),
    "end": (_WHEN, "Of the last period."),
    "strike": ("a rate, or ATM", "The fixed rate or the strike."),
    "notional": ("an amount", "The default is 1. A negative one is short."),
    "tenor": ("a tenor; 3x6 for an FRA; 5Yx10Y for a swaption", "The length from start, in place of end."),
    "spread": ("a rate", "Added to the floating rate, or to each strike of a ratchet or sticky cap."),
    "cms tenor": ("a tenor", "Of the swap rate that a CMS product pays."),
    "second tenor": ("a tenor", "Of the swap rate that a CMS spread takes off the first."),
    "target": ("a rate, or a count", "The sum of coupons at which a trade ends; or how many caplets a flexi cap pays."),
    "gearing": ("a number", "The multiple of the fixing in a TARN's coupon."),
    "position": ("long, short; or buy, sell", "Short reverses the sign."),
    "currency": ("a code, such as EUR", "It must be the market's."),
    "index": ("a name, such as EURIBOR 6M", "It must be the market's."),
    "expiry": (
        "a date, or a tenor from the valuation date",
        "Of an option on a swap. A blank start is the spot lag after it, and a later one makes a mid-curve.",
    ),
    "period": (_PERIOD, "Of the floating leg, or of a cap. From here on, a blank takes the market's convention."),
    "day count": (", ".join(DAY_COUNTS), "Of the floating leg, or of a cap."),
    "fixed period": (_PERIOD, "Of the fixed, CMS or structured leg."),
    "fixed day count": (", ".join(DAY_COUNTS), "Of the fixed, CMS or structured leg."),
    "roll": ("1 to 31, EOM, IMM", "The day on which periods end. The default is that of end, as it is typed."),
    "stub": (", ".join(STUBS), "Where an irregular period goes."),
    "lookback": (_DAYS, "Each night takes the overnight rate of so many days earlier, with no observation shift."),
    "lockout": (_DAYS, "For so many days at the end of each period, the overnight rate stays as it was."),
    "settlement": (", ".join(SETTLEMENTS), "Of an option on a swap. cash is the collateralised price."),
    "call right": ("ours, theirs", "Who may cancel a swap, a CMS swap or a structured swap. A blank is nobody."),
    "first call": (_WHEN, "The first date on which a Bermudan's swap may start, or a swap be cancelled."),
    "call period": (_PERIOD, "The time between call dates. The default is the fixed period."),
    "notice": (_DAYS, "From the choice to the date on which the swap starts, or is cancelled."),
    "premium": ("an amount; or with % or bp, a share of the notional", "Paid by the long side. It counts until paid."),
    "premium date": (_WHEN, "When the premium is paid."),
    "coupon": (
        "a formula, such as MAX(0, 8% - RATE)",
        "A structured swap's. It may read RATE, CMS(10Y), STRIKE, PREVIOUS, PAID and PREVIOUS_RATE, and use MIN, MAX, "
        "ABS, IF, AND, OR, NOT and DAYS_IN.",
    ),
    "status": (
        "live, exercised, called, expired, cancelled",
        "An exercised option is its swap, unless that is booked too.",
    ),
    "exercised on": ("a date", "Which of its exercise dates a Bermudan took, or a swap was called on."),
    "settlement amount": ("an amount", "What the holder of an option that was exercised for cash gets."),
    "trade date": ("a date", "Before that day the trade is worth 0."),
}
