"""LibreOffice Calc: the script in its profile, and the worker process behind it."""
