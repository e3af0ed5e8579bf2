"""The endemic polynomial and what follows from it, with every parameter a symbol."""
