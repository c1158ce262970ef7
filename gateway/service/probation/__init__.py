"""Holds new gains against the old in service, and takes back those that do harm."""
