"""What people call their instruments."""

import re

INSTRUMENTS = ("deposit", "FRA", "future", "1M future", "swap", "OIS")

FRA_TENOR = re.compile(r"(\d{1,4})m?[xv*\N{MULTIPLICATION SIGN}](\d{1,4})m?")
