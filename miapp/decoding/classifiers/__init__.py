"""What can follow a method's features, each kept as plain arrays."""
