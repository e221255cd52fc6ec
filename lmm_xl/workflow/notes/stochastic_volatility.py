def note_stochastic_volatility(*a): pass
