"""Amplifiers, built-in and real, and the quality of their signal."""
