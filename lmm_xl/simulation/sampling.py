"""The user's choices for a simulation."""

from dataclasses import dataclass, replace

from lmm_xl.model.model import Model

SEQUENCES = ("sobol", "pseudo")
MEASURES = ("spot", "terminal")
SCHEMES = ("predictor-corrector", "euler", "bridge")
SCRAMBLINGS = 32


@dataclass(frozen=True)
class Sampling:
    """`steps` is per period; None takes as many as the vols need. `threads` of None is every core.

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

    @property
    def runs(self) -> int:
        """Independent sets of paths: Sobol points give an error only through their scramblings."""
        return SCRAMBLINGS if self.sequence == "sobol" else 1

    @property
    def paths_per_run(self) -> int:
        return -(-self.paths // self.runs)

    def for_scenario(self, number: int) -> "Sampling":
        """With a seed that no user and no other scenario has."""
        return replace(self, seed=self.seed + (number << 48), laid_out_for=None)
