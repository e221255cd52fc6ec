"""Worksheet functions for prices, risk and P&L."""
