"""Diagrams in HDF5 files. docs/storage.md describes the layout."""
