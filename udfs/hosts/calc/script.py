"""The bridge that `lmm-xl install` puts in LibreOffice's profile, as one file with the parts in `bridge/`.

It runs in LibreOffice's own Python, which may be old and has none of our packages. So it only moves cells: it reads
ranges, exchanges JSON lines with a worker in lmm-xl's environment, and writes what the worker says.
"""

from __future__ import annotations

from typing import Any

from .bridge.buttons import press_button
from .bridge.events import watch_sheets
from .bridge.formulas import call_function
from .bridge.link import STATE, Refusal, failure_text


def dispatch(protocol: int, verb: str, target: str, given: Any, document: Any) -> Any:
    """What a workbook's forwarding module calls: cells for a "call", and the text to show for a "press"."""
    try:
        if protocol != 1 or verb not in ("call", "press"):
            raise Refusal("this workbook needs a newer lmm-xl. Upgrade it, then run 'lmm-xl install'.")
        watch_sheets(document)
        answer = call_function(target, given, document) if verb == "call" else press_button(target, document)
    except Exception as error:
        answer = failure_text(error)
    if verb == "press":
        STATE.message = answer
    return answer


def last_message() -> str | None:
    """What the latest button said, for a caller with no screen; None if none has run since the last time of asking."""
    message: str | None = vars(STATE).pop("message", None)
    return message


g_exportedScripts = (dispatch, last_message)
