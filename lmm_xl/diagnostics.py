"""The one family of exceptions that the product raises."""

from collections.abc import Iterator
from contextlib import contextmanager


class LmmError(ValueError):
    """Something cannot be computed. The message gives the cause and the remedy; `place` says where."""

    def __init__(self, message: str, place: str = "") -> None:
        super().__init__(message)
        self.message = message
        self.place = place

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message


@contextmanager
def located(place: str) -> Iterator[None]:
    """Give a place to any error raised inside that has none yet."""
    try:
        yield
    except LmmError as error:
        error.place = error.place or place
        raise
