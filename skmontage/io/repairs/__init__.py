"""What is put right in a file that is open: its names, and its flat or bad channels."""
