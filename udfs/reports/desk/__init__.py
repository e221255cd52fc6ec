"""The desk workbook's two buttons: one values the day, and one rolls it."""
