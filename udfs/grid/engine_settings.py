"""The settings that choose a pricing engine, and those of each."""

from lmm_xl.pricing.engines import APPROXIMATIONS, ENGINES, EXERCISE_METHODS

from .setting import choice

ENGINE_SETTINGS = {
    "engine": choice(ENGINES, "auto is a closed form where one is exact, and otherwise simulation."),
    "approximation": choice(APPROXIMATIONS, "The swaption formula of the engine approximation."),
    "exercise method": choice(EXERCISE_METHODS, "How a simulated Bermudan finds its exercise rule."),
}
