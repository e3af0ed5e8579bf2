"""Faces: the sets of states that can be occupied while the others stay empty."""
