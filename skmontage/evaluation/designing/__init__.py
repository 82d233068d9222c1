"""What a person who designs a montage by hand asks of the data, again and again."""
