"""What COM carries that Python has no type for. None is VBA's Empty, a Decimal is Currency and a datetime is Date."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Error:
    """VBA's CVErr(number): 2042 is #N/A."""

    number: int


@dataclass(frozen=True)
class Missing:
    """An optional argument that is left out."""


@dataclass(frozen=True)
class Object:
    """An object's IDispatch, by its address in the client."""

    address: int


@dataclass(frozen=True)
class Offered:
    """An object of the test's, which `object_client.py` offers to the server."""

    number: int
    kind: str  # as VBA's TypeName gives it


@dataclass(frozen=True)
class Callback:
    """The server's call to a member of such an object. The answer is an HRESULT and a value."""

    target: Offered
    name: str
    flags: int
    arguments: list


@dataclass(frozen=True)
class Array:
    """A VBA array: the lowest and highest index of each dimension, and the items, column by column."""

    bounds: list[tuple[int, int]]
    items: list


class ComError(Exception):
    """A failed call: its HRESULT, then its description."""


def array(*items):
    """VBA's Array(...)."""
    return Array([(0, len(items) - 1)], list(items))


def grid(rows):
    """The values of a range of several cells."""
    return Array([(1, len(rows)), (1, len(rows[0]))], [cell for column in zip(*rows, strict=True) for cell in column])


def rows_of(value):
    """The cells that a function's result would fill."""
    if not isinstance(value, Array):
        return [[value]]
    height = 1 if len(value.bounds) == 1 else value.bounds[0][1] - value.bounds[0][0] + 1
    return [value.items[row::height] for row in range(height)]
