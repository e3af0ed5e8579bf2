"""Curves of folds, Hopf points and invasions in two parameters."""
