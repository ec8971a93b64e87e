"""Figures. They are built without pyplot, so they need no screen and leave no global state."""
