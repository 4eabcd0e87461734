"""Protocols and the timelines made from them: plain typed data."""
