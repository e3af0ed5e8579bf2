"""Branches of equilibria in one parameter, and the search for their starts."""
