"""Sampling a loop under test: its guards, its record, and what others do to it."""
