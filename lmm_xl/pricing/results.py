"""What every engine gives for a trade."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from lmm_xl.simulation.estimates import Estimate

from .exercise.rule import ExerciseRule


@dataclass(frozen=True)
class Price:
    """`exercises` maps the start of each swap of a Bermudan to the share of paths that exercise into it. `notes` are
    sentences to show beside it, and those that cast doubt on it start with "Warning:"."""

    estimate: Estimate
    engine: str
    strike: float | None
    paying_paths: int = 0
    heavy_tailed: bool = False
    steps: int = 0
    upper_bound: Estimate | None = None
    exercises: Mapping[float, float] = field(default_factory=dict)
    rule: ExerciseRule | None = None
    notes: Sequence[str] = ()
