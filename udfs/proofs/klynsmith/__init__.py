"""The tables of Klynsmith (2011), the thesis."""
