"""The user's choice of engine, and of its options."""

from dataclasses import dataclass

from lmm_xl.numerics.checks import check_choice, check_count, check_flag

AUTO, CLOSED_FORM, SIMULATION, APPROXIMATION = "auto", "closed form", "monte carlo", "approximation"
TREE, MARKOV, MARKET = "tree", "markov functional", "market"
ENGINES = (AUTO, SIMULATION, APPROXIMATION, TREE, MARKOV, MARKET)
LINEAR, SEMILINEAR, NONLINEAR = "linear", "semilinear", "nonlinear"
APPROXIMATIONS = (LINEAR, SEMILINEAR, NONLINEAR)
LONGSTAFF_SCHWARTZ, ANDERSEN = "longstaff-schwartz", "andersen"
MESH, ADDITIVE_NOISE = "stochastic mesh", "additive noise"
IN_SAMPLE, FITTED_VALUES = "in-sample", "fitted values"
RESAMPLED_VALUES, RESAMPLED_DECISIONS = "resampled values", "resampled decisions"
RULE_METHODS = (LONGSTAFF_SCHWARTZ, ANDERSEN, MESH, ADDITIVE_NOISE)  # whose prices are lower bounds
EXERCISE_METHODS = (*RULE_METHODS, IN_SAMPLE, FITTED_VALUES, RESAMPLED_VALUES, RESAMPLED_DECISIONS)
LATTICES, LATTICE_CALIBRATIONS = ("trinomial", "binomial"), ("strike", "atm", "none")
LATTICE_NUMERAIRES, TREE_DRIFTS = ("trade", "horizon"), ("additive", "multiplicative")
MARKOV_CONSTRUCTIONS = ("matched", "average", "edge")
MOST_LATTICE_STEPS = 1000

# The settings that take one of some words.
CHOICES = {
    "engine": ENGINES,
    "approximation": APPROXIMATIONS,
    "exercise method": EXERCISE_METHODS,
    "lattice": LATTICES,
    "lattice calibration": LATTICE_CALIBRATIONS,
    "lattice numeraire": LATTICE_NUMERAIRES,
    "tree drift": TREE_DRIFTS,
    "markov construction": MARKOV_CONSTRUCTIONS,
}


@dataclass(frozen=True)
class Engine:
    """The choice of pricing engine, and its options. A value that is not one of the choices is refused.

    `name` is the setting `engine`, and each option has a setting of its own name. The exception is `fineness`, by
    which risk multiplies a lattice's default number of steps.
    """

    name: str = AUTO
    approximation: str = APPROXIMATIONS[0]
    exercise_method: str = EXERCISE_METHODS[0]
    lattice: str = LATTICES[0]
    lattice_steps: int | None = None
    lattice_calibration: str = LATTICE_CALIBRATIONS[0]
    lattice_smoothing: bool = True
    lattice_numeraire: str = LATTICE_NUMERAIRES[0]
    tree_drift: str = TREE_DRIFTS[0]
    tree_annuities: bool = True
    markov_construction: str = MARKOV_CONSTRUCTIONS[0]
    fineness: int = 1

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            check_choice(name, self.name if name == "engine" else getattr(self, name.replace(" ", "_")), choices)
        if self.lattice_steps is not None:
            check_count("lattice steps", self.lattice_steps, 1, MOST_LATTICE_STEPS)
        check_flag("lattice smoothing", self.lattice_smoothing)
        check_flag("tree annuities", self.tree_annuities)
        check_count("fineness", self.fineness, 1, MOST_LATTICE_STEPS)
