"""Curves along which cycles bifurcate, as two parameters vary."""
