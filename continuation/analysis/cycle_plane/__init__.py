"""A plane with its cycles: their curves of bifurcations, and a map of all attractors."""
