"""What single cells mean: the names of columns, the labels of rows, and numbers."""
