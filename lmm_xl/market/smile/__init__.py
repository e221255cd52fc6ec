"""Smiles of one option: SABR and lambda-SABR, and their fits."""
