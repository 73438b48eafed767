"""Maximizer, constraints, variances, resampling and the delta method. Knows no model."""
