"""The readers of a book: its trades, their schedules, and the further columns of a blotter."""
