"""The questions that can be asked of an experiment. Each goes through the same steps."""
