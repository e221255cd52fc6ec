"""The tables of Luo (2016)."""
