"""Correlation forms, checks and rank reduction."""
