"""Linear systems and eigenvalues, dense and sparse."""
