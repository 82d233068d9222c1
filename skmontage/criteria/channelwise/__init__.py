"""What each channel has by itself: its standardised columns, and its usefulness."""
