"""What in the data themselves may flatter a score, however they are split."""
