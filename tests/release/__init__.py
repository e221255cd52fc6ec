"""What each release promised, and tests that it still holds. README.md says how to pin another."""
