"""Several loops: cross models, pairing, and margins and gains with the others closed."""
