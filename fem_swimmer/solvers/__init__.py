"""The tail in time: stepping, the periodic state, and the linear algebra under both."""
