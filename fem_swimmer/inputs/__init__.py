"""From what users write to a checked case: keys, units, tables and meshes."""
