"""Telling imagery of the cued movement from rest, whatever the model's method."""
