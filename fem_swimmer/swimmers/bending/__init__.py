"""A flagellum: a planar rod that bends. See docs/bending.md."""
