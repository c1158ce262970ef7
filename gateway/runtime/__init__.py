"""Starts runs for whoever asks: with their turn, their locks and their place in the store."""
