"""The command line. Installed `lmm-xl` scripts import `main` from here, so that name must stay."""

import gc
from typing import TYPE_CHECKING

from ...interrupts import run_command, take_over

if TYPE_CHECKING:
    from .commands import app

__all__ = ["app", "main"]


def main() -> None:
    """The `lmm-xl` program. Ctrl+C is handled before the commands are imported, which takes most of a short run."""
    take_over()
    gc.set_threshold(50_000)  # the imports make many objects and no garbage
    from .commands import run

    run_command(run)


if not TYPE_CHECKING:

    def __getattr__(name):
        if name != "app":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from .commands import app

        return app
