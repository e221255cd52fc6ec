"""Early exercise in a simulation: the rules, and the bounds that they give."""
