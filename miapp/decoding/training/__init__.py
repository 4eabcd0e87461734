"""Functions that take a method and labelled trials, and return what they learnt."""
