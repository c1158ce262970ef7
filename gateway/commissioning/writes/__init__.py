"""Journalled writes and their confirmation."""
