"""Models with memory: their kernels, and the roots of their characteristic equations."""
