"""Epidemiology: new infections, the disease-free state, R0, and what happens at R0 = 1."""
