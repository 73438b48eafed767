"""The one path from a parsed command to `Estimates`, and what several estimators share."""
