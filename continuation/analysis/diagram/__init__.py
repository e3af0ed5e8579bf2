"""A diagram in one parameter: finding every branch of equilibria, naming its points, and auditing it."""
