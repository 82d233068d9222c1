"""What happened when in a recording, and which of it is to be predicted."""
