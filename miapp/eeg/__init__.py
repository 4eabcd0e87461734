"""Recordings, trials, channel names and units: plain typed data."""
