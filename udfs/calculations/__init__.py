"""From the inputs of a function to the engine's results, which are remembered: a calibration, prices, risk."""
