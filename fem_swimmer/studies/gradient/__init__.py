"""Derivatives of the results by keys."""
