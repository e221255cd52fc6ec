"""The last few models and prices, so that functions which look at the same one do not each compute it."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")

KEPT = 16

_results: OrderedDict[bytes, Any] = OrderedDict()
_lock = threading.Lock()


def remembered(content: object, compute: Callable[[], T]) -> T:
    """`content` is all that the result depends on, in a form whose text has every digit."""
    key = hashlib.sha256(ascii(content).encode()).digest()
    with _lock:
        result: T | None = _results.get(key)
    result = compute() if result is None else result
    with _lock:
        _results[key] = result
        _results.move_to_end(key)
        while len(_results) > KEPT:
            _results.popitem(last=False)
    return result


def forget() -> None:
    with _lock:
        _results.clear()
