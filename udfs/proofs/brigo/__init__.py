"""The tables of Brigo's lecture 3."""
