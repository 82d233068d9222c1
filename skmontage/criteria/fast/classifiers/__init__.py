"""The fast paths for classifiers of a table of features."""
