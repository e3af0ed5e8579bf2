"""Results in HDF5 files, whose layout docs/storage.md describes, and as CSV or pandas tables."""
