"""Whole diagrams: finding every branch, naming its points, auditing it; and the result types."""
