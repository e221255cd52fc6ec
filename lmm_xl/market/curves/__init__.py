"""Discount curves: interpolation and the bootstrap."""
