"""Each swimmer's equations in UFL, and what binds them to a problem's numbers."""
