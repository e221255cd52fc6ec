"""A model rescaled for one trade, so that the trade's own Europeans have their market prices."""
