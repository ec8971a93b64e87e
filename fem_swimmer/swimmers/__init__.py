"""One folder for each kind of swimmer, behind the interface in interface.py."""
