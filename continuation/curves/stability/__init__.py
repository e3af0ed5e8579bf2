"""The eigenvalues that decide whether an equilibrium is stable: all, the rightmost few, or characteristic roots."""
