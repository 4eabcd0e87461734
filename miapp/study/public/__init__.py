"""Public data sets by name, which the optional MOABB finds and downloads."""
