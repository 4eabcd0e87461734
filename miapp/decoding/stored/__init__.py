"""What model and prior files share."""
