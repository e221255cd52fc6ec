"""What the market quotes, and what follows from the quotes without a model."""
