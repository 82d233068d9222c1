"""Which of a file's channels are read, and as what kind of sensor."""
