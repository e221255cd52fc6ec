"""The publications, each with the modules that recompute its tables."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from .proof import Proof


@dataclass(frozen=True)
class Source:
    """A module has `PROOFS`, which are live formulas, and `MISPRINTS`. Its `WORKED_EXAMPLES` call the engine with
    what no worksheet function takes, such as an author's own paths or fitted parameters, and so have no sheet."""

    author: str
    citation: str
    modules: tuple[str, ...]

    def _joined(self, name: str) -> list[Any]:
        modules = (import_module(f"{__package__}.{self.author.lower()}.{module}") for module in self.modules)
        return [each for module in modules for each in getattr(module, name, ())]

    @property
    def proofs(self) -> list[Callable[[], Proof]]:
        return self._joined("PROOFS")

    @property
    def worked_examples(self) -> list[Callable[[], Proof]]:
        return self._joined("WORKED_EXAMPLES")

    @property
    def misprints(self) -> list[tuple[str, str]]:
        return self._joined("MISPRINTS")


# By the name of its workbook.
SOURCES = {
    "thesis": Source(
        "Klynsmith",
        "K. V. Klynsmith, The Libor market model and its calibration to the South African market, MSc thesis, "
        "University of Pretoria, 2011",
        ("caplets", "history", "appendix", "cascades", "correlation"),
    ),
    "book": Source(
        "Gatarek",
        "D. Gatarek, P. Bachert and R. Maksymiuk, The LIBOR Market Model in Practice, Wiley, 2006",
        ("simulation", "caps", "swaptions", "joint", "lattices"),
    ),
    "brigo": Source(
        "Brigo",
        "D. Brigo, lecture 3 on the LIBOR market model",
        ("correlation", "joint", "cascades", "signs", "quotes"),
    ),
    "packham": Source(
        "Packham",
        "N. Packham, Correlation parameterization and calibration for the LIBOR market model, master's thesis, "
        "HfB Business School of Finance & Management, 2005",
        ("curves", "correlation"),
    ),
    "luo": Source(
        "Luo",
        "C. Luo, On the Calibration of the SABR Model and its Extensions, MSc thesis, Imperial College London, 2016",
        ("sabr", "calibration", "correlation"),
    ),
}
