"""Random cases of every certified function, each against an independent route. `kinds.py` has the table."""
