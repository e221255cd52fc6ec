"""The one declaration of each worksheet function. Hosts, VBA, help and the reference all derive from it.

Declaring a function changes nothing elsewhere. It becomes available when `catalogue.py` lists its module.
"""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from ..cells.ranges import Table

Compute = TypeVar("Compute", bound=Callable[..., Table])

_DECLARATION = "declaration"  # the attribute of a decorated Python function that holds its `Function`


@dataclass(frozen=True)
class Argument:
    """One argument of a worksheet function, with the help that a user sees."""

    name: str
    help: str
    optional: bool = False
    repeats: bool = False  # one or more ranges


@dataclass(frozen=True)
class Function:
    """A worksheet function: what a user is told about it, and the Python function that computes it."""

    name: str
    help: str
    arguments: tuple[Argument, ...]
    example: str
    compute: Callable[..., Table]
    reads_results: bool = False  # so a message in one row's note is content, and does not pass through

    @property
    def signature(self) -> str:
        names = (f"{a.name}..." if a.repeats else f"[{a.name}]" if a.optional else a.name for a in self.arguments)
        return f"{self.name}({', '.join(names)})"


def worksheet_function(example: str, reads_results: bool = False, /, **helps: str) -> Callable[[Compute], Compute]:
    """Declare a worksheet function, under its name in capitals and with its docstring as help.

    `helps` names and describes the arguments, in order. Each arrives as a Range, or as None if left out.
    """

    def declare(compute: Compute) -> Compute:
        parameters = inspect.signature(compute).parameters.values()
        arguments = tuple(
            Argument(name, text, parameter.default is None, parameter.kind is parameter.VAR_POSITIONAL)
            for (name, text), parameter in zip(helps.items(), parameters, strict=True)
        )
        name = compute.__name__.upper()
        text = " ".join((compute.__doc__ or "").split())
        setattr(compute, _DECLARATION, Function(name, text, arguments, example, compute, reads_results))
        return compute

    return declare


def declared_in(namespace: Mapping[str, Any]) -> dict[str, Function]:
    """The worksheet functions among some variables, such as a module's, by name and in the order of definition."""
    found = (getattr(value, _DECLARATION, None) for value in namespace.values() if inspect.isfunction(value))
    return {function.name: function for function in found if function}
