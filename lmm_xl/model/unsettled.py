"""What a model remembers about how its correlation was chosen, so that others can be tried in its place."""

from dataclasses import dataclass

SETTLED_WORD, SEPARATOR = "nothing", " | "


@dataclass(frozen=True)
class Unsettled:
    """The part of a correlation that the user left to the calibration.

    `parameters` are those of the `form` that were fitted or assumed. A method whose correlation has no form has
    neither. With no `method`, nothing was left: the user gave the correlation.
    """

    method: str = ""
    smoothing: float = 1.0
    form: str = ""
    parameters: tuple[str, ...] = ()

    def __str__(self) -> str:
        parts = self.method, repr(self.smoothing), self.form, *self.parameters
        return SEPARATOR.join(filter(None, parts)) if self.method else SETTLED_WORD

    @classmethod
    def parse(cls, text: str) -> "Unsettled":
        """From the text that `str` gives. Raises ValueError for any other."""
        if text == SETTLED_WORD:
            return cls()
        method, smoothing, *rest = text.split(SEPARATOR)
        return cls(method, float(smoothing), rest[0] if rest else "", tuple(rest[1:]))
