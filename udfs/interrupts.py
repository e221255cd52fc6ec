"""Ctrl+C in the `lmm-xl` program: at any moment it ends the program quietly, with the exit code 130.

This is the first module that the program loads, so it imports next to nothing.
"""

import os
import signal
import sys
from collections.abc import Callable
from types import FrameType

INTERRUPTED = 130

_running = False  # a command is under way, and may have something to tidy


def take_over() -> None:
    """Handle Ctrl+C from now on, unless the program was started to ignore it."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _interrupt)
    if hasattr(signal, "pthread_sigmask"):  # run.py holds Ctrl+C back while Python starts
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})


def run_command(command: Callable[[], None]) -> None:
    """Run a command, in which Ctrl+C is a `KeyboardInterrupt`, so that temporary files and workers are cleared away."""
    global _running
    report = sys.unraisablehook

    def unraisable(details: "sys.UnraisableHookArgs") -> None:
        # In a finaliser or a compiler's callback, Python would print the interrupt and carry on.
        if details.exc_type is KeyboardInterrupt:
            os._exit(INTERRUPTED)
        report(details)

    sys.unraisablehook = unraisable
    try:
        try:
            _running = True
            command()
        finally:
            _running = False
    except KeyboardInterrupt:
        _running = False
        sys.exit(INTERRUPTED)


def _interrupt(number: int, frame: FrameType | None) -> None:
    """Stop at once unless a command can catch the interrupt. In an import, a library may report it as its own fault."""
    while frame and not frame.f_code.co_filename.startswith("<frozen importlib"):
        frame = frame.f_back
    if frame or not _running:
        os._exit(INTERRUPTED)
    raise KeyboardInterrupt
