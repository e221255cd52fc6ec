"""Prices by formula: exact ones, and approximations."""
