"""Correlation forms, fits, rank reduction and repair."""
