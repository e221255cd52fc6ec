"""The settings block: each key, and how its value is read."""
