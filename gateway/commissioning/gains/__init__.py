"""New gains: their design, their comparison with the old, and their verification."""
