"""A book of marked trades: why each mark differs from our price."""
