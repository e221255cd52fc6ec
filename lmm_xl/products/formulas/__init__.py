"""Coupons that are typed as formulas: the tree, its parser, its value and doubts about it."""
