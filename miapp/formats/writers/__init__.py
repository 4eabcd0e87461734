"""One file for each format that is written, with no date and nobody's name."""
