"""The parts of `script.py`. They are joined into one file, so no two may define the same name."""
