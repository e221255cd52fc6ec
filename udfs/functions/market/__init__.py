"""Worksheet functions for curves, caplets and single options."""
