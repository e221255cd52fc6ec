"""Trades as their terms. Nothing here knows a model."""
