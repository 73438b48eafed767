"""Stata's maximum-likelihood and discrete-choice commands, without Stata."""
