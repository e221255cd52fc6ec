"""The user's choice of engine, and of its options."""

from dataclasses import dataclass

from lmm_xl.numerics.checks import check_choice, check_count, check_flag

AUTO, CLOSED_FORM, SIMULATION, APPROXIMATION = "auto", "closed form", "monte carlo", "approximation"
TREE, MARKOV = "tree", "markov functional"
ENGINES = (AUTO, SIMULATION, APPROXIMATION, TREE, MARKOV)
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
        check_choice("engine", self.name, ENGINES)
        check_choice("approximation", self.approximation, APPROXIMATIONS)
        check_choice("exercise method", self.exercise_method, EXERCISE_METHODS)
        check_choice("lattice", self.lattice, LATTICES)
        if self.lattice_steps is not None:
            check_count("lattice steps", self.lattice_steps, 1, MOST_LATTICE_STEPS)
        check_choice("lattice calibration", self.lattice_calibration, LATTICE_CALIBRATIONS)
        check_flag("lattice smoothing", self.lattice_smoothing)
        check_choice("lattice numeraire", self.lattice_numeraire, LATTICE_NUMERAIRES)
        check_choice("tree drift", self.tree_drift, TREE_DRIFTS)
        check_flag("tree annuities", self.tree_annuities)
        check_choice("markov construction", self.markov_construction, MARKOV_CONSTRUCTIONS)
        check_count("fineness", self.fineness, 1, MOST_LATTICE_STEPS)
