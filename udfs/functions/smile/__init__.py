"""Worksheet functions for SABR and the smile models."""
