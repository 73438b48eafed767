"""Mata: its lexer and parser, a compiler to Python over NumPy, and its library."""
