"""Comparisons over people, which are no part of a visit."""
