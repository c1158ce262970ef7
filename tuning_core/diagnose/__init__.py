"""From a trend to what is wrong with a loop."""
