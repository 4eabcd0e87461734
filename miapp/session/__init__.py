"""A session's state, without Qt."""
