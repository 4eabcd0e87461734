"""One file or folder for each method. `sub_abld` serves both of its forms."""
