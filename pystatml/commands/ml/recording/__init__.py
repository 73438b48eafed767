"""Runs an evaluator once, and records what it computes, for pystatml.autodiff to differentiate."""
