"""How far a long calculation has got. Whoever watches it may stop it, by raising an error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Watcher = Callable[[float], None]

_WATCHER: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    """Call `watcher` with the fraction that is done, on this thread and many times a second, inside this context."""
    token = _WATCHER.set(watcher)
    try:
        yield
    finally:
        _WATCHER.reset(token)


def report(fraction: float) -> None:
    """Tell the watcher, if there is one, what fraction of the current stage is done, from 0 to 1."""
    if watcher := _WATCHER.get():
        watcher(fraction)


@contextmanager
def finishing() -> Iterator[None]:
    """For a little work after a calculation that has reported its end. It stays at 1, and can still be stopped."""
    outer = _WATCHER.get()
    with watching(lambda _: outer(1.0) if outer else None):
        yield


class Stages:
    """A calculation of `total` units of work, in stages that each report their own progress from 0 to 1."""

    def __init__(self, total: float) -> None:
        self._total, self._done = total, 0.0

    @contextmanager
    def next(self, work: float) -> Iterator[None]:
        """Run the next stage, of so many units of work, inside this context."""
        outer, before = _WATCHER.get(), self._done
        self._done += work

        def scaled(fraction: float) -> None:
            if outer:
                outer(min(1.0, (before + fraction * work) / self._total))

        with watching(scaled):
            yield
