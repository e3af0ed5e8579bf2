"""Models from the catalogue and from the formats of other tools: SBML, XPPAUT and Python functions."""
