"""The engine `market`: vanillas off the quotes, many trades at a time."""
