"""The tables of Packham (2005)."""
