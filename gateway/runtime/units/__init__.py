"""Loops that move each other: which they are, and tuning them as one."""
