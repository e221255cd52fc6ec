"""A file for each calibration method, and what several of them share. `catalogue.py` lists them."""
