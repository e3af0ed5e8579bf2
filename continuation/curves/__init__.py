"""Curves of equilibria: their equations, their starts, their tests and their special points."""
