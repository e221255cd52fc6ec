"""The product on Windows' own Python, under Wine, through xlwings' real DLL and COM server. There is no Excel."""
