"""Results over a grid of keys."""
