"""scikit-learn estimators and the table of named methods."""
