"""The settings that shape a calibration's correlation."""

from .setting import between, choice

CORRELATION_SETTINGS = {
    "correlation form": choice(["exponential"], "Used where there is no correlation block on the model's resets."),
    "long run correlation": between(0, 1, "Fixes this parameter of the form. Default: fitted to the swaptions."),
    "correlation decay": between(0, 20, "Per year. Fixes this parameter of the form. Default: fitted likewise."),
}
