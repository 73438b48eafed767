"""Likelihoods, scores and predictions over arrays. Sees no Stata text, prints nothing."""
