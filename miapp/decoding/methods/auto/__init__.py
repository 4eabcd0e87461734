"""The method `auto`, and what only it needs."""
