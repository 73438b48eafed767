"""Posteriors of any `Likelihood`: priors, the sampler, and summaries of its draws."""
