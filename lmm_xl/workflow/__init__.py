"""The one way from quotes to a model, for cells, risk, validation and Python."""
