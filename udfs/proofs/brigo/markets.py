"""The EUR markets of Brigo's lecture 3, 16 May 2000 and 1 February 2002, and his correlations for them."""

from ...cells.ranges import Table
from .. import annual_grid as grid
from ..annual_grid import Blocks, Printed, Vols
from ..proof import published

# His names for the parameters of each pivot form, in the order that the form takes them.
_PIVOTS = {"rebonato 3": ("rho_inf", "beta", "alpha"), "sc2": ("rho_inf", "eta")}


def table(name: str) -> Printed:
    return published("brigo", name)


def curve_2000() -> Table:
    return grid.curve(grid.column(table("forwards_caplet_vols_2000_05_16"), "forward_rate"))


def curve_2002() -> Table:
    return grid.curve(grid.column(table("forwards_2002_02_01"), "forward_rate"))


def cascade_quotes_2000() -> Vols:
    return grid.quoted(grid.vols_of(table("cascade_2000_swaption_vols")))


def vols_2002() -> Vols:
    """With the rows that he interpolated."""
    return grid.vols_of(table("swaption_vols_2002_02_01"), 100)


def triangle(vols: Vols) -> Vols:
    """His triangle keeps all 19 forwards in the correlation and in its reduction, though it uses only ten.

    So these quotes go with a horizon of 20Y.
    """
    return {(expiry, tenor): vol for (expiry, tenor), vol in vols.items() if expiry + tenor <= 11}


def pivot(form: str) -> dict[str, str]:
    """The settings for a pivot form, at its printed parameters."""
    values = {
        row["parameter"]: row["value"] for row in table("pivot_parameters") if row["form"] == form.replace(" ", "")
    }
    return {"correlation_form": form, "correlation_parameters": "; ".join(values[name] for name in _PIVOTS[form])}


def market_2002(vols: Vols, method: str = "cascade", **settings: str | float) -> Blocks:
    blocks = grid.settings(period="1Y", method=method, horizon="20Y", **settings)
    return [*blocks, *curve_2002(), *grid.swaptions(vols)]


def endogenous_2002() -> Blocks:
    """The quoted rows, and the historical correlation at full rank."""
    history = grid.correlation(grid.vols_of(table("historical_correlation_2001_2002")))
    return [*market_2002(grid.quoted(vols_2002()), "endogenous cascade", factors=19), *history]
