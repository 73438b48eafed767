"""Figures as plain data (`model.py`), and their drawing through matplotlib (`files.py`)."""
