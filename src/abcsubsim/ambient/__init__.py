"""The modes of a structure from its response alone. `identify.py` has the steps in order."""
