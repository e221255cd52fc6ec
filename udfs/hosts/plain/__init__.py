"""Excel through xlwings' own add-in, with none of our VBA. `lmm_xl_udfs.xlwings` is the public face of this package."""
