"""What judges a montage: features of its channels, and a model."""
