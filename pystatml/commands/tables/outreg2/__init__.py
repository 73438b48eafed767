"""outreg2: a table of estimates in a file, which grows by some columns at each call."""
