"""Sensitivities to market quotes, scenarios, and the explanation of P&L."""
