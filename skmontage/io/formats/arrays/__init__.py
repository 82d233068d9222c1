"""MATLAB and NumPy files, whose variables the user names."""
