"""The methods' settings, with their limits and help texts."""
