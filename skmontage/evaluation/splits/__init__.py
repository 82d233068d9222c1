"""Step 2, split: who trains and who tests."""
