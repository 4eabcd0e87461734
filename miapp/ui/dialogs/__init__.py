"""Dialogs, one a file, each exposing the values that it asks for."""
