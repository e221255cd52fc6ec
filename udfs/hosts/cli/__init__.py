"""The command line. Installed `lmm-xl` scripts import `main` from here, so that name must stay."""

from .commands import app, main

__all__ = ["app", "main"]
