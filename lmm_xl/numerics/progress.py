"""How far a long calculation has got. Whoever watches it may stop it, by raising an error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Watcher = Callable[[float], None]

_WATCHER: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    """Inside, `watcher` is called on this thread, many times a second, with the fraction that is done."""
    token = _WATCHER.set(watcher)
    try:
        yield
    finally:
        _WATCHER.reset(token)


def report(fraction: float) -> None:
    if watcher := _WATCHER.get():
        watcher(fraction)


class Stages:
    """Shares out the fraction among stages, each of which reports from 0 to 1."""

    def __init__(self, total: float) -> None:
        self._total, self._done = total, 0.0

    @contextmanager
    def next(self, work: float) -> Iterator[None]:
        outer, before = _WATCHER.get(), self._done
        self._done += work

        def scaled(fraction: float) -> None:
            if outer:
                outer(min(1.0, (before + fraction * work) / self._total))

        with watching(scaled):
            yield
