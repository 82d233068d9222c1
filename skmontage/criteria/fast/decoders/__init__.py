"""The fast paths for decoders that start with pyRiemann or MNE."""
