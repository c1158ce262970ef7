"""The gateway: everything that touches a PLC, a file, a clock or a person."""
