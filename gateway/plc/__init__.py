"""The edge toward the PLC: links, PID blocks and their vendor conventions."""
