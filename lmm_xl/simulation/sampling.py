"""The user's choices for a simulation."""

from dataclasses import dataclass, replace

from lmm_xl.model.model import Model
from lmm_xl.numerics.checks import check_choice, check_count, check_flag

from .steps import MOST_STEPS

SEQUENCES = ("sobol", "pseudo")
MEASURES = ("spot", "terminal")
SCHEMES = ("predictor-corrector", "euler", "bridge")
SCRAMBLINGS = 32
FEWEST_PATHS, MOST_PATHS, MOST_THREADS = 100, 10**8, 256


@dataclass(frozen=True)
class Sampling:
    """How a simulation draws its paths. A value that is not one of the choices, or is out of range, is refused.

    `steps` is per period; None takes as many as the vols need. `threads` of None is every core.

    A model that is a bump of `laid_out_for` gives its factors the same Sobol dimensions as that one does.
    """

    paths: int = 65_536
    seed: int = 1
    threads: int | None = None
    sequence: str = "sobol"
    measure: str = "spot"
    scheme: str = "predictor-corrector"
    steps: int | None = None
    control_variates: bool = True
    laid_out_for: Model | None = None

    def __post_init__(self) -> None:
        check_count("paths", self.paths, FEWEST_PATHS, MOST_PATHS)
        check_count("seed", self.seed, 0, 2**64 - 1)
        if self.threads is not None:
            check_count("threads", self.threads, 1, MOST_THREADS)
        check_choice("sequence", self.sequence, SEQUENCES)
        check_choice("measure", self.measure, MEASURES)
        check_choice("scheme", self.scheme, SCHEMES)
        if self.steps is not None:
            check_count("steps", self.steps, 1, MOST_STEPS)
        check_flag("control variates", self.control_variates)

    @property
    def runs(self) -> int:
        """The number of independent sets of paths. Sobol points give an error only through their scramblings."""
        return SCRAMBLINGS if self.sequence == "sobol" else 1

    @property
    def paths_per_run(self) -> int:
        """The number of paths in each run, rounded up."""
        return -(-self.paths // self.runs)

    @property
    def total_paths(self) -> int:
        """The number of paths that are drawn: `paths`, rounded up so that the runs are equal."""
        return self.runs * self.paths_per_run

    def for_scenario(self, number: int) -> "Sampling":
        """The sampling for one scenario of a mixture. After the first, each has a seed that no other has."""
        return replace(self, seed=self.seed + (number << 48), laid_out_for=None)
