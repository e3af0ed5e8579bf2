"""Cycles of models with delays or stays."""
