"""The estimators, by family. Each is a likelihood, a table of options and a header."""
