"""A method as scikit-learn and MNE users meet it."""
