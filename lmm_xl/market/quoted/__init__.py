"""Vols for any option, read off the quotes with no model."""
