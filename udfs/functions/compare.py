"""Every method on one market, side by side."""
