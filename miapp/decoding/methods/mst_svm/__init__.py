"""The method `mst-svm`, and what only it needs."""
