"""Vols and correlations estimated from past curves."""
