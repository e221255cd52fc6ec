"""The settings that choose a pricing engine, and those of each."""

from lmm_xl.pricing import engines

from ..cells.values import read_count
from .setting import Setting, choice, yes

ENGINE_SETTINGS = {
    "engine": choice(
        engines.ENGINES,
        "auto is a closed form where one is exact, and otherwise simulation. market prices vanillas off the quotes, "
        "and rescales the model to any other trade's own Europeans.",
    ),
    "approximation": choice(
        engines.APPROXIMATIONS,
        "The swaption formula of the engine approximation. The last two are closer for long swaps.",
    ),
    "exercise method": choice(
        engines.EXERCISE_METHODS,
        "How a simulated Bermudan is exercised. The first four give a lower bound; the rest are biased.",
    ),
    "lattice": choice(engines.LATTICES, "Of the engines tree and markov functional."),
    "lattice steps": Setting(
        f"1 to {engines.MOST_LATTICE_STEPS}",
        "Steps in a period, on average. Default: 64 or more up to the last expiry.",
        lambda cell: read_count(cell, 1, engines.MOST_LATTICE_STEPS),
    ),
    "lattice calibration": choice(
        engines.LATTICE_CALIBRATIONS, "Where the lattice matches the model's prices of the trade's European options."
    ),
    "lattice smoothing": Setting("yes, no", "Correct for where the strike falls between two nodes.", yes),
    "lattice numeraire": choice(engines.LATTICE_NUMERAIRES, "The bond to the trade's end, or to the model's horizon."),
    "tree drift": choice(
        engines.TREE_DRIFTS, "At a node, the mean of the drift over its paths, or of its exponential."
    ),
    "tree annuities": Setting("yes, no", "Carry the bonds on the tree. With no, they are products of forwards.", yes),
    "markov construction": choice(
        engines.MARKOV_CONSTRUCTIONS,
        "A node's fixing: with the forward and vol matched, the mean of two digitals' strikes, or the lower one.",
    ),
}
