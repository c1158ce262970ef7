"""Finding a server's PID blocks, and drafting a config for them."""
