"""Vols and correlations estimated from past curves. Start at `study`, which takes a `History` and its options."""
