"""A case: keys with their values, checked against each other and turned into a problem."""
