"""One run on one loop, from preflight to restore."""
