"""Text to trees: lines, macros, expressions, varlists, options. Sees no data."""
