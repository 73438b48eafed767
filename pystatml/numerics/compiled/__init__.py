"""Extension modules built from cython_ext/."""
