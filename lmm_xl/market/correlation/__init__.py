"""The correlation of forwards: forms and their fits, checks, repair, rank reduction and change of period."""
