"""Exact derivatives of a user's likelihood, from a record of what it computes.

`expressions` and `matrices` turn Stata's expressions into a `graph` of operations, with the help of
the `tracked` values in the session. A `Record` replays that graph, and `sweeps` differentiates it
by the table in `rules`. `ExactDerivatives` uses a record only while it agrees with the evaluator.
"""
