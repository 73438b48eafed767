"""Stata's collections: values under tags, which a layout and a style turn into tables."""
