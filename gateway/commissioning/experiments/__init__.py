"""The kinds of test, one module each, and the step sequence that they share."""
