"""The user's macro settings. An Excel that a program starts, as `doctor`'s is, runs macros whatever they say."""

import sys

from lmm_xl import LmmError

# An administrator's policy overrides the user's own choice.
_ROOTS = (r"Software\Policies\Microsoft\Cloud", r"Software\Policies\Microsoft", r"Software\Microsoft")
_ASKS, _SIGNED_ONLY, _NEVER = 2, 3, 4  # values of VBAWarnings. 1 runs every macro
_WHERE = "File > Options > Trust Center > Trust Center Settings"


def _read(hive: str, key: str, name: str) -> object:
    if sys.platform == "win32":
        import winreg

        try:
            with winreg.OpenKey(getattr(winreg, hive), key) as opened:
                return winreg.QueryValueEx(opened, name)[0]
        except OSError:
            return None
    return None


def _setting(name: str, folder: str = "") -> object:
    version = str(_read("HKEY_CLASSES_ROOT", r"Excel.Application\CurVer", "") or 16).rpartition(".")[2]
    found = (_read("HKEY_CURRENT_USER", rf"{root}\Office\{version}.0\Excel\Security{folder}", name) for root in _ROOTS)
    return next((value for value in found if value is not None), None)


def check_macros() -> str:
    """Says how Excel will treat the add-in and the templates, which are unsigned, or raises what stops them."""
    level = _setting("VBAWarnings") or _ASKS
    blocked = level in (_SIGNED_ONLY, _NEVER)
    if _setting("DisableAllAddins") == 1 or _setting("RequireAddinSig") == 1:
        fault = f"Excel allows no unsigned add-in. Clear the boxes under {_WHERE} > Add-ins"
    elif blocked and _setting("AllLocationsDisabled", r"\Trusted Locations") == 1:
        fault = f"Excel runs no unsigned macro, not even the add-in's. Allow Trusted Locations under {_WHERE}"
    elif blocked:
        fault = (
            "Excel will block a template's macros without asking, unless it is in a Trusted Location. "
            f"Keep it in one, or choose to be notified under {_WHERE} > Macro Settings"
        )
    else:
        return "allowed, once you press Enable Content" if level == _ASKS else "allowed"
    raise LmmError(f"{fault}. If that is greyed out, ask your administrator.")
