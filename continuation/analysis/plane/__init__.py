"""Diagrams in two parameters: their curves, their points of codimension two, and the map of regimes."""
