"""A problem in, checked numbers out. Start at checked.py."""
