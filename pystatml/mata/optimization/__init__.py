"""The problems of optimize(), moptimize() and ml, and their way to the one maximizer."""
