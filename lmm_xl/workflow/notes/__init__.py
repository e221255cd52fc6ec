"""What a calibration says about itself. Each function adds its notes, and the defaults that it reports, to a log."""
