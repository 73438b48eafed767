"""Likelihoods, scores and predictions over arrays. Sees no Stata text, prints nothing.

Shapes are written as "rows x terms", or "(rows)" for a vector, and "->" leads to those of the
result. An override has the shapes of the method that it overrides. Everywhere, `b` is a vector of
all parameters and `theta` one of the random effects' parameters. A `Likelihood` has `weights` and
`contributions` (units), `scores` (units x parameters), a gradient (parameters) and a Hessian
(parameters x parameters). A `Metric` maps a vector of parameters to another of the same length.
"""
