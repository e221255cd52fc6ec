"""The names and limits that the writer and the reader share. Any change to the rows takes a new `FORMAT`."""

FORMAT = 3
FIRST_WITH_WARNINGS = 3
WIDTH = 7  # the most values in a row, so that a model is no wider than the fit above it
CLOSING_ROW = "end of model"

# Fields of `Conventions`, in the order of their rows.
CONVENTIONS = (
    "period",
    "fixed_period",
    "calendar",
    "spot_lag",
    "day_count",
    "fixed_day_count",
    "end_of_month",
    "reference_date",
    "curve_day_count",
    "option_day_count",
    "option_expiry",
    "fixing",
    "payment_lag",
    "caplet_variance",
)
SINCE_FORMAT_2 = ("fixing", "payment_lag", "caplet_variance")
# The user's own holidays, from format 3: a row with their number and a column of dates. A model with none has neither.
HOLIDAYS_ROW, HOLIDAYS_COLUMN = "added holidays", "added holiday"
# A model of full rank, from format 3, has this in its row 'factors'. It holds the name of its correlation's form, or
# else NO_FORM and the lower triangle of its loadings, row after row, wrapped to the block's width.
WHOLE, FORM_ROW, NO_FORM, TRIANGLE = "auto", "correlation form", "none", "triangle"
CURVES = ("curve", "discount curve")
CLOCK_COLUMNS = ("clock real time", "clock model time")
DOUBT_COLUMNS = ("bears on", "from year", "to year", "see", "warning")
# Only if some warning is about a smile's wings: the strikes between which it does not apply, or else NO_HINT.
WING_COLUMNS = ("below strike", "above strike")
# The market's vol quotes, from format 3: a row with their number, and lines of text. A model may have none.
QUOTES_ROW, QUOTES_COLUMN, NO_QUOTES = "market quotes", "quotes", "none"
# The spread options that set the correlation, from format 3: a row with their number, and a table. Most have neither.
SPREADS_ROW = "spread quotes"
SPREAD_COLUMNS = ("spread kind", "spread term", "spread first", "spread second", "spread strike", "spread vol")
# What the user left open of the correlation, from format 3. A model may lack the row.
UNSETTLED_ROW = "left open"
NO_END, NO_HINT = "end", "none"


def key_of(field: str) -> str:
    """The name of the row or column that holds a dataclass's field."""
    return field.replace("_", " ")
