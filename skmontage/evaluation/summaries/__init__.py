"""Step 6, summarise: means and intervals of the scores."""
