"""Worksheet functions for correlation matrices and histories of curves."""
