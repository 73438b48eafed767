"""Number formats, headers, tables, logs and JSON. Computes nothing."""
