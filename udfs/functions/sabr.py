"""SABR vols and fits."""
