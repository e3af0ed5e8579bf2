"""The analyses. Each takes a model with its arguments, and returns a result."""
