"""Copies of the data folder: making them, and putting one back."""
