"""A model's rates and their derivatives, ready to be evaluated at many points."""
