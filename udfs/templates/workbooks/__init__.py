"""A builder for each shipped workbook."""
