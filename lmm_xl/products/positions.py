"""Which way round an FRA is, from a side, a position or both. Its buyer pays fixed, and its seller receives."""

from lmm_xl.diagnostics import LmmError


def held_fra(
    side: str | None, position: str | None, notional: float | None, is_dealt: bool
) -> tuple[str | None, str | None]:
    """The side and the position to price it with.

    `is_dealt` is whether the position was given as buy or sell. Those words may only repeat the side, whereas short
    reverses it.
    """
    if position is None:
        return side, None
    meant = "payer" if position == "long" else "receiver"
    if (notional or 0) < 0:
        return side or "payer", position  # the sign repeats the position, which `resolve` points out
    if side is None or (is_dealt and side == meant):
        return meant, None
    if is_dealt:
        dealt = "bought" if position == "long" else "sold"
        raise LmmError(f"an FRA that is {dealt} is a {meant}, but its side is {side}. Correct one.")
    return side, position
