"""A diagram in one parameter with its limit cycles."""
