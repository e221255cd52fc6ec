"""Oracles, stand-ins and inputs that the tests share."""
