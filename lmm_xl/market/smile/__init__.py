"""Smiles that need no market model: SABR and lambda-SABR, their fits to a smile or a cube, and densities."""
