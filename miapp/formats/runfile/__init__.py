"""miapp's own run file, which is XDF."""
