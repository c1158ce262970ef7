"""From a trend to a model."""
