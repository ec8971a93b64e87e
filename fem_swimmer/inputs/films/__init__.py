"""Tracked centrelines of a flagellum: reading them, their periodic beat, and a model's misfit."""
