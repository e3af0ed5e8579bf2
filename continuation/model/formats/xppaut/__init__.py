"""A model from an XPPAUT file."""
