"""The user's choice of engine, and what every engine gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ..simulation.estimates import Estimate
from .bermudan import Rule

CLOSED_FORM, SIMULATION, APPROXIMATION = "closed form", "monte carlo", "approximation"
TREE, MARKOV = "tree", "markov functional"
ENGINES = ("auto", SIMULATION, APPROXIMATION, TREE, MARKOV)
APPROXIMATIONS = ("linear", "semilinear", "nonlinear")
EXERCISE_METHODS = ("longstaff-schwartz",)


@dataclass(frozen=True)
class Engine:
    """Each field but the first has a setting of its name."""

    name: str = "auto"
    approximation: str = APPROXIMATIONS[0]
    exercise_method: str = EXERCISE_METHODS[0]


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
    rule: Rule | None = None
    notes: Sequence[str] = ()
