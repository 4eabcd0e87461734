"""What a model looks at, as data to draw."""
