"""Derivatives by finite differences. The modules differ in how they choose their steps.

`central`             a fixed share of each coordinate: for smooth functions that we wrote.
`calibrated`          steps tuned to the function's response: for users' own likelihoods.
`by_standard_errors`  a share of each standard error: for the delta method.
`principal`           along the principal axes of a variance: for use inside other differences.
"""
