"""Limit cycles: collocation, Floquet multipliers, and whole branches from their starts to their ends."""
