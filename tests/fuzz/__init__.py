"""Fuzzing of our own readers of CSV, .xlsx, .xlsb and .ods. `python run.py fuzz --help` says how to run it."""
