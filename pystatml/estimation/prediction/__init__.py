"""The base of predictions: statistics of the linear indexes of a fit, with their derivatives."""
