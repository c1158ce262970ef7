"""What a run owes the plant, and restoring it."""
