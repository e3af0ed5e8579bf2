"""Time courses that are run until they settle, to find the stable cycles that no branch leads to."""
