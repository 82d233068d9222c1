"""Which files make a study, and whose each is."""
