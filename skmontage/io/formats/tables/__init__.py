"""Tables of samples, of features and of quality."""
