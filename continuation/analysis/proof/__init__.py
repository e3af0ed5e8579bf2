"""Proofs that a diagram is complete: an exact census of the equilibria, and its comparison with the diagram."""
