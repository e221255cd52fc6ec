"""Worksheet functions that calibrate a model, or look into one."""
