"""From a model to gains: one module for each family of methods."""
