"""A model's paths as deflators and zero curves, for use in other tools, and the checks of those numbers."""
