"""XDF's container and clocks, for our run files and other recorders' alike."""
