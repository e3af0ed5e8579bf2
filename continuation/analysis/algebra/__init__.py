"""Exact algebra on a model's equations, for proofs and for the endemic formulas. The arithmetic is python-flint's."""
