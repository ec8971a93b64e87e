"""The keys that explain a table of results or a film, with their standard errors."""
