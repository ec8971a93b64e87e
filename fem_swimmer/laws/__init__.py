"""What a user writes: a tail law. It is traced once, and kept as plain data."""
