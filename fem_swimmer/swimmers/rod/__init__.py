"""What the swimmers with a planar rod share: its head, its fluid, its balance and its pictures."""
