"""Figures, drawn from result types alone."""
