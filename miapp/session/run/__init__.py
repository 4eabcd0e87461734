"""One run: its trials, their recording, and what it tells other equipment."""
