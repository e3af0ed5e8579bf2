"""A model from an SBML file."""
