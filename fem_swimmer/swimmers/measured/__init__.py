"""A flagellum whose beat is given by a film. See docs/measured.md."""
