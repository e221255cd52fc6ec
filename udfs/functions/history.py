"""Vols and correlations from a history of curves."""
