"""The tables of Gatarek, Bachert and Maksymiuk (2006)."""
