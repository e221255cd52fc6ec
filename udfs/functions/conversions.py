"""Quotes carried to other tenors and expiries."""
