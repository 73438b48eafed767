"""The data set, missing values, labels, named matrices, file formats and bundled sets."""
