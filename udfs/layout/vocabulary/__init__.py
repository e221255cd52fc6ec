"""The words that people use, and what each means. Only words: nothing here knows where a cell lies."""
