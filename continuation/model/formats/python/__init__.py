"""A model from a Python right-hand side."""
