"""Periodic models: their R0, their periodic solutions, and the time courses that check those."""
