"""The settings that say how a history is read, and how vols and correlations are estimated from it."""

from .setting import Setting

HISTORY_SETTINGS: dict[str, Setting] = {}
