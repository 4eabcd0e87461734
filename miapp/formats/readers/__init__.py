"""One file or folder for each format that is read, with a row in `formats.read`."""
