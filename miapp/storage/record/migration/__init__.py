"""From each of the registry's formats to the next."""
