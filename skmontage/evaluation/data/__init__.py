"""Step 1, read: the data, its task and its people, from whatever the user gave."""
