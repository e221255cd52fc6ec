"""The user's choice of engine, and of its options."""

from dataclasses import dataclass

CLOSED_FORM, SIMULATION, APPROXIMATION = "closed form", "monte carlo", "approximation"
TREE, MARKOV = "tree", "markov functional"
ENGINES = ("auto", SIMULATION, APPROXIMATION, TREE, MARKOV)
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


@dataclass(frozen=True)
class Engine:
    """Each field between the first and the last has a setting of its name. `fineness` multiplies default steps."""

    name: str = "auto"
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

    def approximation_notes(self, engine: str, formula: str | None = None) -> list[str]:
        """What became of that setting, for a price by that engine and swaption formula."""
        if self.approximation == LINEAR:
            return []
        if formula:
            return [f"By the {formula} formula."]
        if self.name != APPROXIMATION:
            return ["'approximation' is not used: it needs 'engine' approximation."]
        why = "this price is exact" if engine == CLOSED_FORM else "it is for swaptions without stochastic vol"
        return [f"'approximation' is not used: {why}."]
