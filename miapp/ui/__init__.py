"""The operator's Qt window."""
