"""What a user passes to `fit`, read and checked: the data, the labels and the weights."""
